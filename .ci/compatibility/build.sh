# shellcheck shell=bash
# Turns a source tree into a build, which is a folder that holds all that the checks look at:
#   source/         the tree
#   packages.json   its packages
#   artifacts.json  its compiled libraries, and those of its dependencies
#   api/            rustdoc's JSON for each published library
#   doorward        the command

# build FOLDER TARGET. Every tree is built in the same target folder, so that dependencies are compiled once.
build() (
    local build=$1 into=$2 crate package packages=()
    export CARGO_INCREMENTAL=0
    RUSTDOC=$(realpath "$(dirname "${BASH_SOURCE[0]}")/rustdoc")
    export RUSTDOC
    cd -P "$build/source" || exit
    cargo metadata --no-deps --format-version 1 | jq .packages >"$build/packages.json"

    # `--examples` turns on the features that `cargo test` builds the dependencies with.
    cargo build --quiet --target-dir "$into" --workspace --lib --bin doorward --examples \
        --message-format json-render-diagnostics |
        jq --slurp 'map(select(.reason == "compiler-artifact"))' >"$build/artifacts.json"
    cp --remove-destination "$into/debug/doorward" "$build/doorward"

    # Cargo knows only of the HTML, and would skip a crate that has some.
    rm -rf "$into/doc" "$build/api"
    mkdir "$build/api"
    for package in $(jq -r '.[] | select(.publish == []) | .name' "$build/packages.json"); do
        packages+=(--exclude "$package")
    done
    cargo doc --quiet --target-dir "$into" --workspace "${packages[@]}" --lib --no-deps
    for crate in $(libraries "$build"); do
        mv "$into/doc/$crate.json" "$build/api"
    done
    rm -rf "$into/doc"
)

# The names of a build's published libraries.
libraries() {
    jq -r '.[] | select(.publish != []) | .targets[] | select(.kind == ["lib"]) | .name' "$1/packages.json"
}

# unpack COMMIT FOLDER. The folder's name is added to the version, or Cargo would take the crates of one tree for those of
# another.
unpack() {
    local commit=$1 source=$2/source
    git cat-file -e "$commit^{commit}" || fail "the release $commit is not in this clone; run: git fetch --unshallow"
    rm -rf "$2"
    mkdir -p "$source"
    git archive "$commit" | tar --extract --touch --directory "$source"
    sed -i -E "s/^version = \"(.*)\"/version = \"\\1+${2##*/}\"/" "$source/Cargo.toml"
}
