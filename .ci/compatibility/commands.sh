# shellcheck shell=bash
# The command keeps a release's flags, and reads its files.

# flags BINARY [COMMAND...] lists the command, its flags with the values that they take, and the same for those below it.
flags() {
    local help command name="doorward${2:+ ${*:2}}"
    help=$("$@" -h)
    echo "$name"
    awk -v name="$name" '
        /^ +(-|<|\[[A-Z])/ {
            split($0, columns, /  +/)
            flag = columns[2]
            takes = flag ~ /^-.* </ ? " VALUE" : ""
            if (flag ~ /^-/) {
                sub(/ [<[].*/, "", flag)
                for (n = split(flag, spellings, ", "); n; n--) print name, spellings[n] takes
                sub(/.* /, "", flag)
            } else flag = "argument " ++arguments
            if (flag ~ /^argument/) print name, flag
        }
        match($0, /\[possible values: [^]]*/) {
            for (n = split(substr($0, RSTART + 18, RLENGTH - 18), values, ", "); n; n--) print name, flag, values[n]
        }' <<<"$help"
    while read -r command; do
        [[ $command == help ]] || flags "$@" "$command"
    done < <(sed -n '/^Commands:/,/^$/s/^  \([a-z][^ ]*\).*/\1/p' <<<"$help")
}

check_flags() {
    flags "$1/doorward" >old
    flags "$2/doorward" >new
    keeps "commands and flags" old new
}

# The files of a release's examples and shipped policies that have a table of this name.
files_with() {
    grep -rlE --include '*.toml' "^\[+$2" "$1/source/examples" "$1/source/policies" | sort
}

# The keys of the JSON on standard input, each with those above it.
json_keys() {
    jq -r 'paths | map(strings) | join(".")'
}

check_scenarios() {
    local files
    mapfile -t files < <(files_with "$1" cases)
    "$1/doorward" test --format json "${files[@]}" >old.json
    "$2/doorward" test --format json "${files[@]}" >new.json || (($? == 1))
    json_keys <old.json >old
    json_keys <new.json >new
    keeps "keys in the report" old new

    passing "$1" <old.json | grep -vxFf "${here:?}/corrections" >old
    passing "$1" <new.json >new
    keeps "passing cases" old new
}

# The cases that pass in the report on standard input, as `corrections` writes them.
passing() {
    jq -r --arg source "$1/source/" --arg release "${1##*/}" '.files[] | (.file | ltrimstr($source)) as $file
        | .cases[] | select(.passed) | "\($release) \($file):\(.line) \(.name)"'
}
