#!/usr/bin/env bash
# Builds a release into dist/: an archive for each system, a .deb for each Linux
# architecture, and SHA256SUMS. Needs Go, GNU tar, zip and dpkg-deb.
#
#   scripts/release.sh 1.0.0                  everything
#   scripts/release.sh 1.0.0 linux/amd64      only some targets
set -euo pipefail
cd "$(dirname "$0")/.."

version=${1:-}
version=${version#v}
if [[ ! $version =~ ^[0-9]+\.[0-9]+\.[0-9]+([~+.][0-9A-Za-z.]+)?$ ]]; then
	echo "usage: scripts/release.sh X.Y.Z [OS/ARCH...]" >&2
	exit 2
fi
shift
targets=("$@")
if [ ${#targets[@]} -eq 0 ]; then
	targets=({linux,darwin,windows}/{amd64,arm64})
fi

dist=${DIST:-$PWD/dist}
mkdir -p "$dist"
dist=$(cd "$dist" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
umask 022
# Dating everything by the commit makes two builds of it give the same bytes.
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export TZ=UTC

build() { # OS ARCH OUTPUT
	CGO_ENABLED=0 GOOS=$1 GOARCH=$2 go build -trimpath -o "$3" \
		-ldflags "-s -w -X github.com/colz-sync/colz/internal/base/proc.version=$version" ./cmd/colz
}

write_extras() {
	build "$(go env GOHOSTOS)" "$(go env GOHOSTARCH)" "$work/colz"
	mkdir -p "$work/extras/completions"
	"$work/colz" manual "$work/extras/man"
	for shell in bash zsh fish powershell; do
		"$work/colz" completion $shell >"$work/extras/completions/colz.$shell"
	done
	cp -r LICENSE README.md docs "$work/extras"
}

write_deb() { # ARCH FOLDER
	local root=$work/deb-$1
	local share=$root/usr/share
	install -D -m 755 "$2/colz" "$root/usr/bin/colz"
	install -D -m 644 -t "$share/man/man1" "$work"/extras/man/*.1
	gzip -9n "$share"/man/man1/*.1
	install -D -m 644 "$work/extras/completions/colz.bash" "$share/bash-completion/completions/colz"
	install -D -m 644 "$work/extras/completions/colz.zsh" "$share/zsh/vendor-completions/_colz"
	install -D -m 644 "$work/extras/completions/colz.fish" "$share/fish/vendor_completions.d/colz.fish"
	install -D -m 644 LICENSE "$share/doc/colz/copyright"
	cp -r README.md docs "$2/THIRD-PARTY.txt" "$share/doc/colz"
	mkdir "$root/DEBIAN"
	cat >"$root/DEBIAN/control" <<-CONTROL
		Package: colz
		Version: $version
		Architecture: $1
		Maintainer: ${MAINTAINER:-The colz authors}
		Installed-Size: $(du -sk "$root/usr" | cut -f1)
		Recommends: ca-certificates
		Section: net
		Priority: optional
		Homepage: https://github.com/colz-sync/colz
		Description: publish a folder as a signed, versioned collection
		 Each version is an ordinary ZIP file announced on Nostr. Subscribers fetch
		 only what has changed, and anyone can submit files for review.
	CONTROL
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$dist/colz_${version}_$1.deb" >/dev/null
	built+=("colz_${version}_$1.deb")
}

write_extras
built=()
for target in "${targets[@]}"; do
	os=${target%/*} arch=${target#*/}
	name=colz_${version}_${os}_$arch
	echo "building $name"
	cp -r "$work/extras" "$work/$name"
	build "$os" "$arch" "$work/$name/colz$(GOOS=$os go env GOEXE)"
	GOOS=$os GOARCH=$arch scripts/notices.sh >"$work/$name/THIRD-PARTY.txt"
	find "$work/$name" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
	if [ "$os" = windows ]; then
		rm -f "$dist/$name.zip"
		(cd "$work" && find "$name" -type f | sort | zip -qX "$dist/$name.zip" -@)
		built+=("$name.zip")
	else
		tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner -cf - "$name" | gzip -n >"$dist/$name.tar.gz"
		built+=("$name.tar.gz")
	fi
	if [ "$os" = linux ]; then
		write_deb "$arch" "$work/$name"
	fi
done
(cd "$dist" && sha256sum "${built[@]}" | tee SHA256SUMS)
