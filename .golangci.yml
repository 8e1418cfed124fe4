version: "2"
run:
  timeout: 20m
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - misspell
    - nolintlint
    - unconvert
    - wastedassign
  settings:
    depguard:
      # cmd/colz → agent → ui → app → feature → engine → home → net → data → formats → base
      # A file obeys every rule that matches it. Tests may import anything.
      rules:
        base: &only
          list-mode: lax
          deny: [{pkg: github.com/colz-sync/colz/, desc: imports point down the layers of docs/architecture.md}]
          files: ["${base-path}/internal/base/**"]
          allow: [&base github.com/colz-sync/colz/internal/base/]
        formats:
          <<: *only
          files: ["${base-path}/{colz,nostrx,feed,db}/**"]
          allow: [&colz github.com/colz-sync/colz/colz, &nostrx github.com/colz-sync/colz/nostrx, &feed github.com/colz-sync/colz/feed,
            &submissions github.com/colz-sync/colz/submissions, &db github.com/colz-sync/colz/db, *base]
        submissions:
          <<: *only
          files: ["${base-path}/submissions/**"]
          allow: [github.com/colz-sync/colz/internal/data/tlsh, *colz, *nostrx, *feed, *db, *base]
        data:
          <<: *only
          files: ["${base-path}/internal/data/**"]
          allow: [&data github.com/colz-sync/colz/internal/data/, *colz, *nostrx, *feed, *submissions, *db, *base]
        net:
          <<: *only
          files: ["${base-path}/internal/net/**"]
          allow: [&net github.com/colz-sync/colz/internal/net/, *data, *colz, *nostrx, *feed, *submissions, *db, *base]
        home:
          <<: *only
          files: ["${base-path}/internal/home/**"]
          allow: [&home github.com/colz-sync/colz/internal/home, *net, *data, *colz, *nostrx, *feed, *submissions, *db, *base]
        engine:
          <<: *only
          files: ["${base-path}/internal/engine/**"]
          allow: [&engine github.com/colz-sync/colz/internal/engine/, *home, *net, *data, *colz, *nostrx, *feed, *submissions, *db, *base]
        feature:
          <<: *only
          files: ["${base-path}/internal/feature/**"]
          allow: [&feature github.com/colz-sync/colz/internal/feature/, *engine, *home, *net, *data, *colz, *nostrx, *feed, *submissions, *db, *base]
        app: {files: ["${base-path}/internal/app/**"], deny: [pkg: github.com/colz-sync/colz/internal/ui/, &agent {pkg: github.com/colz-sync/colz/agent}]}
        ui: {files: ["${base-path}/internal/ui/**"], deny: [*agent]}
        front-ends: {files: ["${base-path}/{cmd/colz,internal/ui}/**"], deny: [pkg: database/sql, pkg: github.com/colz-sync/colz/internal/base/dbx]}

        # review → follow → publish → deliver → catalog → pull
        follow: {files: ["${base-path}/internal/engine/{follow,publish,deliver,catalog,pull}/**"], deny: [pkg: github.com/colz-sync/colz/internal/engine/review]}
        publish: {files: ["${base-path}/internal/engine/{publish,deliver,catalog,pull}/**"], deny: [pkg: github.com/colz-sync/colz/internal/engine/follow]}
        deliver: {files: ["${base-path}/internal/engine/{deliver,catalog,pull}/**"], deny: [pkg: github.com/colz-sync/colz/internal/engine/publish]}
        catalog: {files: ["${base-path}/internal/engine/{catalog,pull}/**"], deny: [pkg: github.com/colz-sync/colz/internal/engine/deliver]}
        pull: {files: ["${base-path}/internal/engine/pull/**"], deny: [pkg: github.com/colz-sync/colz/internal/engine/catalog]}
        # derive → find → library; upkeep and importers import no other feature
        derive: {files: ["${base-path}/internal/feature/derive/**"], list-mode: lax, deny: [pkg: *feature],
          allow: [github.com/colz-sync/colz/internal/feature/find, &library github.com/colz-sync/colz/internal/feature/library]}
        find: {files: ["${base-path}/internal/feature/find/**"], list-mode: lax, deny: [pkg: *feature], allow: [*library]}
        other-features: {files: ["${base-path}/internal/feature/{library,upkeep,importers}/**"], deny: [pkg: *feature]}
        # home → release → keys
        release: {files: ["${base-path}/internal/home/release/**"], deny: [pkg: github.com/colz-sync/colz/internal/home$]}
        keys: {files: ["${base-path}/internal/home/keys/**"], deny: [pkg: *home]}
        # direct → relay; hosts, relay, fetch → netx
        direct: {files: ["${base-path}/internal/net/direct/*.go"], deny: [pkg: github.com/colz-sync/colz/internal/net/hosts, pkg: github.com/colz-sync/colz/internal/net/fetch]}
        transports: {files: ["${base-path}/internal/net/{hosts,relay,fetch,netx}/*.go"], list-mode: lax, deny: [pkg: *net], allow: [github.com/colz-sync/colz/internal/net/netx]}
  exclusions:
    rules:
      - {path: _test\.go$, linters: [depguard]}
    presets:
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable:
    - gofmt
