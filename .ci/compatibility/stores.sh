# shellcheck shell=bash
# What a release's command stored, the new one opens whole.

# fill OLD STORE has the release write two revisions: every kind of record, then content of several chunks.
fill() {
    "$1/doorward" import --data "$2" "$(find "$1/source/" -path '*/format-1/export.toml')"
    "$1/doorward" index --data "$2" --to nquads 2>&1 >/dev/null | sed -n 's/.*--since //p' >mark
    seq 400000 >large.txt
    printf '[resources."/later/large.txt"]\nfile = "large.txt"\n' >later.toml
    "$1/doorward" import --data "$2" later.toml
    "$1/doorward" export --data "$2" >old.toml
}

# same WHAT OLD NEW fails unless two files are equal.
same() {
    [[ -s $2 ]] || fail "the release gave nothing for $1"
    diff "$2" "$3" >difference || fail "$1 differs from the release's:"$'\n'"$(head -n 40 difference | cut -c 1-200)"
}

# same_export OLD EXPORT NEW_EXPORT. The same values can be spelt in several ways, so the release spells the new ones again.
same_export() {
    local data
    data=$(mktemp -d -p .)/data
    "$1/doorward" import --data "$data" "$3"
    "$1/doorward" export --data "$data" >respelt.toml
    same "the export" "$2" respelt.toml
}

# The paths that an index must update since the release's mark. A later command may name more, but must miss none.
changes() {
    "$1/doorward" index --data "$2" --to sparql --since "$(<mark)" | grep -o '<info:fedora/[^>]*>' | sort -u
}

# opens OLD NEW STORE reads all that the release wrote, and writes on.
opens() {
    fill "$1" "$3"
    changes "$1" "$3" >old.changes
    "$2/doorward" export --data "$3" >new.toml
    same_export "$1" old.toml new.toml
    changes "$2" "$3" >new.changes
    keeps "changed paths" old.changes new.changes

    printf '[resources."/last"]\ncontent = "last"\n' >last.toml
    "$2/doorward" import --data "$3" last.toml
    "$2/doorward" export --data "$3" | grep '^\[resources' >new
    grep '^\[resources' old.toml last.toml --no-filename >old
    keeps resources old new
}

check_folder() {
    opens "$1" "$2" data
}

# On a socket in this folder, without a port. PostgreSQL refuses to run as root.
check_postgres() {
    programs=$(find /usr/lib/postgresql -name initdb -printf '%h\n' | sort -V | tail -n 1)
    as_owner=()
    mkdir cluster
    if ((EUID == 0)); then
        as_owner=(setpriv --reuid nobody --regid nogroup --clear-groups)
        chmod a+x .
        chown nobody cluster
    fi
    "${as_owner[@]}" "$programs/initdb" -D cluster/data -U doorward -E UTF8 --no-locale --no-sync --auth trust >/dev/null
    trap '"${as_owner[@]}" "$programs/pg_ctl" stop --silent -D cluster/data -m immediate' EXIT
    "${as_owner[@]}" "$programs/pg_ctl" start --silent -D cluster/data -l cluster/log \
        -o "-c listen_addresses= -c unix_socket_directories=$PWD/cluster -c dynamic_shared_memory_type=mmap"
    opens "$1" "$2" "postgres://doorward@/postgres?host=$PWD/cluster"
}

# The release's export of each of its trees loses nothing on its way through the new command.
check_export() {
    local file count=0
    fill "$1" first
    mv old.toml 0.export
    while read -r file; do
        count=$((count + 1))
        "$1/doorward" import --data "old-$count" "$file"
        "$1/doorward" export --data "old-$count" >"$count.export"
    done < <(files_with "$1" resources)
    for file in *.export; do
        "$2/doorward" import --data "new-$file" "$file"
        "$2/doorward" export --data "new-$file" >new.toml
        same_export "$1" "$file" new.toml
    done
    echo "$((count + 1)) exports"
}
