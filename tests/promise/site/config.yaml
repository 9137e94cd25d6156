ingest: ${INGEST}
publish: ${PUBLISH}
control: ${CONTROL}
http: ${HTTP}
http_token: ${TOKEN:-sesame}
public_url: https://segd.example.com
insecure: false
state: ./state
plugin_dirs: [plugins]
workers: {count: 1, timeout: 60s}
retention: {events: 10000}
log: {level: warning, format: json}
limits:
  message_bytes: 1MiB
  name_bytes: 128
  fields: 16
  categories: 64
  streams: 1000
  memory_bytes: 1GiB
  window_points: 100000
  backlog_points: 1000000

streams:
  - match: "own/*"
    segmenter: {name: jump, sigmas: 6}
  - match: "voted/*"
    segmenter: {name: consensus, members: [jump, {name: dp, cost: l1}], weights: [1, 2]}
  - match: "*_total"
    counter: true
    season: 1d
    window: 6h
    sensitivity: low
  - match: "*"
    window: 2048
    every: {points: 512, seconds: 60}
    lateness: 60s
    expire: 7d

alerts:
  - name: pager
    match: ["paged/*"]
    kind: [level, trend]
    direction: up
    min_size: 25%
    min_confidence: 0.1
    max_age: 1h
    cooldown: 30m
    group: {wait: 0, max_wait: 15s, size: 10}
    retry_for: 3d
    sink: {name: webhook, url: "${HOOK}", secret: c2VzYW1lc2VzYW1lc2VzYW1lc2VzYW1l, headers: {x-team: ops}, timeout: 15s}
  - match: "own/*"
    group: {wait: 0}
    sink: {name: logbook}

sources:
  - {name: pulse, every: 500ms}
  - {name: lines}
  - {name: influx, per_field: false, ignore_fields: ["uptime*"]}
  - {name: prometheus, include: "node_*", exclude: ["*_created"], counters: [a], gauges: [b]}
