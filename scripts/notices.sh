#!/usr/bin/env bash
# Prints the licences and notices of all that is linked into colz, from the module cache.
# GOOS and GOARCH choose the system. It fails if a module has no licence.
set -euo pipefail
cd "$(dirname "$0")/.."
export LC_ALL=C CGO_ENABLED=0

notices_in() { # FOLDER
	find "$1/" -maxdepth 1 -type f ! -name '*.go' \
		\( -iname 'licen[cs]e*' -o -iname 'unlicense*' -o -iname 'copying*' -o -iname 'notice*' -o -iname 'patents*' \) -printf '%f\n' | sort
}

print_notices() { # TITLE FOLDER
	notices_in "$2" | while read -r name; do
		printf '\n======== %s: %s\n\n' "$1" "$name"
		cat "$2/$name"
	done
}

# go-pdfium ships PDFium compiled, without the notices of its sources.
cat <<'TEXT'
colz contains the following work of others.

go-pdfium includes PDFium, copyright The PDFium Authors, under the BSD 3-Clause and Apache-2.0
licences, and the libraries that PDFium bundles. Their terms are in LICENSE and third_party/ at
https://pdfium.googlesource.com/pdfium/. Portions of this software are copyright The FreeType
Project (https://freetype.org). It is based in part on the work of the Independent JPEG Group.
TEXT

packages=$(go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}|{{.Version}}|{{.Dir}}|{{$.Dir}}{{end}}{{end}}' ./cmd/colz)
# A package may have terms of its own, in any folder up to its module's.
folders=$(
	echo "Go|$(go env GOVERSION)|$(go env GOROOT)|"
	while IFS='|' read -r module version root folder; do
		while [[ $folder == "$root"/* ]]; do
			echo "$module|$version|$root|${folder#"$root"}"
			folder=${folder%/*}
		done
		echo "$module|$version|$root|"
	done <<<"$packages" | sort -u -t'|' -k1,1 -k4
)
while IFS='|' read -r module version root below; do
	if [[ -z $below && -z $(notices_in "$root") ]]; then
		echo "$module has no licence file in $root" >&2
		exit 1
	fi
	print_notices "$module$below $version" "$root$below"
done <<<"$folders"
