#!/usr/bin/env bash
# Tests colz against independent Nostr and Blossom software from npm. Needs Node 20 or later
# with its headers, and a C++ compiler for the relay's SQLite binding. Arguments
# go to "go test".
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)

# Packages are installed outside the repository, once for each package.json and Node.
stamp=$({ cat "$here/package.json"; node --version; } | cksum | cut -d' ' -f1)
export COLZ_INTEROP_DIR=${COLZ_INTEROP_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/colz/interop-$stamp}
mkdir -p "$COLZ_INTEROP_DIR"
cp "$here"/package.json "$here"/*.mjs "$COLZ_INTEROP_DIR"

if [ ! -e "$COLZ_INTEROP_DIR/installed-$stamp" ]; then
	(
		cd "$COLZ_INTEROP_DIR"
		npm install --ignore-scripts --no-package-lock --no-audit --no-fund
		# Built against the local headers, so that nothing but packages is downloaded,
		# and unoptimized, which saves minutes.
		[ -e node_modules/better-sqlite3/build/Release/better_sqlite3.node ] ||
			CFLAGS=-O0 CXXFLAGS=-O0 npm_config_nodedir=$(node -p 'path.resolve(process.execPath, "../..")') \
			npm --prefix node_modules/better-sqlite3 run build-release >build.log 2>&1 || { cat build.log; exit 1; }
		touch "installed-$stamp"
	)
fi

cd "$here"
export COLZ_BINARY=$COLZ_INTEROP_DIR/colz
go build -o "$COLZ_BINARY" ../../cmd/colz
go test -tags interop -count=1 "$@" .
