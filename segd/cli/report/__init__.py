"""What `segd segment` shows of a segmentation: a sentence for each cut, and a page."""
