# shellcheck shell=bash
# The libraries keep a release's API.

# cargo-semver-checks takes an item for missing once its path is a re-export from another crate, or an alias. Whether each
# path still leads to the same item is left to `check_signatures`.
moved='^(struct|enum|trait|function|module|pub_module_level_const)_missing$'

check_semver() {
    local crate status lints count=0
    for crate in $(libraries "$1"); do
        [[ -f $2/api/$crate.json ]] || fail "the library $crate is gone"
        # The type of release is given, since between versions 0.x any change would be allowed.
        status=0
        cargo-semver-checks semver-checks --release-type minor --color never \
            --baseline-rustdoc "$1/api/$crate.json" --current-rustdoc "$2/api/$crate.json" >report 2>&1 || status=$?
        cat report
        grep -Eq ' [1-9][0-9]* checks: ' report || fail "cargo-semver-checks checked nothing in $crate"
        lints=$(sed -n 's/^--- failure \([a-z_0-9]*\):.*/\1/p' report)
        if ((status)) && grep -Evq "$moved" <<<"$lints"; then
            echo "$crate" >>broken
        fi
        count=$((count + 1))
    done
    [[ ! -f broken ]] || fail "cargo-semver-checks refuses: $(<broken)"
    ((count)) || fail "found no library in the release"
    echo "$count libraries"
}

# compile OLD NEW ARGUMENT... runs rustc with the libraries of NEW. Another project's crate is offered only in a version
# that is compatible with one that OLD has.
compile() {
    local libraries
    mapfile -t libraries < <(jq -r --slurpfile old "$1/artifacts.json" '
        def series: .target.name + " " + (.package_id | capture("[#@](?<it>0\\.\\d+|\\d+)[^#@]*$").it);
        ($old[0] | map(series)) as $known
        | map(select(.target.kind == ["lib"] and ((.package_id | startswith("path+")) or (series | IN($known[])))))
        | unique_by(.target.name)[]
        | .filenames[0] as $file
        | "--extern=\(.target.name)=\($file)", "-Ldependency=\($file | sub("[^/]*$"; ""))"' "$2/artifacts.json" | sort -u)
    rustc --edition 2024 --cap-lints allow "${libraries[@]}" "${@:3}"
}

check_signatures() {
    "${target:?}/debug/doorward-witness" "$1"/api/*.json >"$2/witness.rs"
    compile "$1" "$2" --crate-type lib --emit metadata "$2/witness.rs"
    echo "$(wc -l <"$2/witness.rs") uses of public items"
}

features() {
    jq -r '.[] | select(.publish != []) | .name as $name | "package \($name)",
        (.features | (keys[] | "feature \($name)/\(.)"), (.default[]? | "default \($name)/\(.)"))' "$1/packages.json"
}

check_features() {
    features "$1" >old
    features "$2" >new
    keeps "packages and features" old new
}

# The release's programs build with the new libraries, and run.
check_examples() {
    local program programs
    mapfile -t programs < <(jq -r '.[] | .name as $package | .targets[]
        | select(.kind == ["example"] or ($package == "doorward-examples" and .kind == ["bin"])) | .src_path' "$1/packages.json")
    ((${#programs[@]})) || fail "found no example in the release"
    for program in "${programs[@]}"; do
        compile "$1" "$2" -o new "$program"
        ./new
    done
    echo "${#programs[@]} programs"
}
