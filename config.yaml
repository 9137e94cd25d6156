# segd's settings. Every key is optional, and a commented line shows the default or an example.
# `segd check` validates this file, SIGHUP reloads it, and ${VAR} reads the environment.
# The reference is docs/configuration.md.

ingest: tcp://127.0.0.1:5555     # PULL: points come in
publish: tcp://127.0.0.1:5556    # PUB: cut events go out
control: tcp://127.0.0.1:5557    # ROUTER: acknowledged ingest, status, the event log
http: 127.0.0.1:8555             # dashboard, /metrics and HTTP feeds; null turns it off
state: ./segd-state              # the store's folder
plugin_dirs: []                  # folders of drop-in .py plugins

# defaults: {sensitivity: normal}  # what the rules below inherit

streams:                         # the first matching rule applies
  # One rule for each of the main segmenters. `segd demo` sends streams with these names.
  - match: demo/dp/*
    segmenter: dp
  - match: demo/dns/*
    segmenter: dns
  - match: demo/loglinear/*
    segmenter: loglinear
  - match: demo/dassa/*          # also reads categories
    segmenter: dassa
  - match: demo/scalespace/*
    segmenter: scalespace
  - match: demo/consensus/*
    segmenter: consensus

  # Every other stream gets the defaults.
  - match: "*"
    # labels: {}                 # picks by label too: {job: web, instance: "db-*"}
    # segmenter: consensus       # several segmenters vote; `segd plugins` lists them
    # sensitivity: normal        # low, normal or high
    # window: 2048               # points, or a duration such as 6h
    # every: {}                  # routine recomputes, by `points` or `seconds`; a suspicion brings one at once
    # season: 8h                 # a long cycle other than a day or a week
    # counter: null              # true reads a running total as a rate; null finds out
    # lateness: 60s              # how late a point may be and still be put in order
    # silence: true              # false for a stream that may pause as it likes
    # expire: 7d                 # a stream that is silent this long is forgotten

# alerts:                        # who is told: docs/alerts.md
#   - send: incidents            # one page for one problem; `cuts` sends every change
#     labels: {team: infra}      # leave it out for all streams
#     sink: {name: webhook, url: "http://127.0.0.1:9000/hook"}

# incidents:                     # docs/incidents.md
#   sensitivity: normal          # low pages less, high more
#   new_normal_after: 2h         # an incident whose streams stay away ends after this long

# sources:                       # feeds beside ZeroMQ: docs/sources.md
#   - {name: mqtt, host: 127.0.0.1, topics: ["sensors/#"]}

# workers:
#   count: 2                     # by default one less than the cores, from 2 to 7
#   timeout: 10s                 # a plugin that takes longer over one window has hung
#   dask: tcp://scheduler:8786   # run the jobs on a cluster instead

# log: {level: info, format: text}

# Any address but loopback needs these, or else `insecure: true`: docs/operations.md
# curve: {key: keys/segd.key_secret, clients: [keys/clients]}
# http_token: "${SEGD_TOKEN}"
# http_send_token: "${SEGD_SEND_TOKEN}"   # can only send points
