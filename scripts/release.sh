#!/usr/bin/env bash
# Builds the release archives and their checksums. Needs Go, Git, tar and Python 3.
#
# Usage: scripts/release.sh VERSION [FOLDER]      FOLDER is dist by default.
# PLATFORMS="linux/amd64 darwin/arm64" narrows the list of platforms.
set -euo pipefail

if [[ ! ${1:-} =~ ^v?[0-9]+\.[0-9]+\.[0-9]+([-+][0-9A-Za-z.-]+)?$ ]]; then
	echo "Usage: scripts/release.sh VERSION [FOLDER], with a version such as v1.2.0" >&2
	exit 2
fi
version=$1
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${2:-$root/dist}"
out=$(cd "${2:-$root/dist}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$root"

commit=$(git describe --always --dirty --abbrev=12 --exclude '*')
cli=$(go list -m)/internal/cli

mkdir "$work/completions"
go build -o "$work/starling" ./cmd/starling
"$work/starling" completion bash >"$work/completions/starling.bash"
"$work/starling" completion zsh >"$work/completions/_starling"
"$work/starling" completion fish >"$work/completions/starling.fish"
"$work/starling" completion powershell >"$work/completions/starling.ps1"

archives=()
for platform in ${PLATFORMS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64}; do
	os=${platform%/*} arch=${platform#*/}
	name=starling_${version#v}_${os}_$arch
	mkdir "$work/$name"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -o "$work/$name/" \
		-ldflags "-s -w -X $cli.version=$version -X $cli.commit=$commit" ./cmd/starling
	cp -R README.md docs "$work/completions" "$work/$name"
	if [[ $os == windows ]]; then
		archives+=("$name.zip")
		(cd "$work" && python3 -m zipfile -c "$out/$name.zip" "$name")
	else
		archives+=("$name.tar.gz")
		tar -C "$work" -czf "$out/$name.tar.gz" "$name"
	fi
done

cd "$out"
if command -v sha256sum >/dev/null; then sha256sum "${archives[@]}"; else shasum -a 256 "${archives[@]}"; fi | tee SHA256SUMS
