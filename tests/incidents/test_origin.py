def test_the_first_to_move_leads_although_its_followers_move_more(rig):
    rig.cut("origin", 100, surprise=7, size=5)
    for number in range(30):
        rig.cut(f"follower{number}", 102, surprise=20, size=50)
    assert rig.tick(110).ranked[0] == "origin"


def test_where_all_move_at_once_the_most_unusual_leads(rig):
    rig.cut("faint, so its cut is off", 97, surprise=6, size=1.5)
    rig.cut("sampled just before", 100.1, surprise=10)
    rig.cut("largest", 100.9, surprise=20, size=50)
    rig.cut("seldom sampled", 104, surprise=15, step=300)
    assert rig.tick(120).ranked[:2] == ["largest", "seldom sampled"]
    assert rig.last["summary"].endswith("along with 3 more streams")


def test_in_a_cascade_a_seldom_sampled_stream_is_taken_for_a_follower(rig):
    rig.cut("origin", 100, surprise=9)
    rig.cut("seldom sampled", 108, surprise=20, step=600)
    for number in range(5):
        rig.cut(f"follower{number}", 104, surprise=15)
    assert rig.tick(140).ranked[0] == "origin"
