# shellcheck shell=bash
# The servers keep a release's routes: what its OpenAPI document says, and how it answers.

token=a-token-for-the-compatibility-check

ask() {
    curl --silent --show-error --max-time 60 --noproxy '*' --oauth2-bearer "$token" "$@"
}

# serve BINARY ARGUMENT... starts a server that stops with the calling shell, and sets `url`.
serve() {
    printf '[[server.authentication.tokens]]\nuser = "root"\nroles = ["fedoraAdmin"]\ntoken = "%s"\n' "$token" >config.toml
    touch users output
    "$1" serve --listen 127.0.0.1:0 --users users --config config.toml "${@:2}" >output 2>&1 &
    server=$!
    trap 'kill "$server" && wait "$server"' EXIT
    until url=$(sed -n 's/^listening on //p' output) && [[ -n $url ]]; do
        kill -0 "$server" || fail "the server did not start: $(<output)"
        ((++waits < 1200)) || fail "the server does not listen"
        sleep 0.1
    done
}

# Each operation of an OpenAPI document, its parameters, its statuses and the keys of its JSON.
described() {
    jq -r '. as $document
        | def resolved: if type == "object" and has("$ref")
            then (."$ref" | split("/")[1:]) as $path | ($document | getpath($path)) + del(."$ref") else . end;
        .paths | to_entries[] | .key as $path | (.value.parameters // []) as $common
        | .value | to_entries[] | select(.value | type == "object" and has("responses"))
        | "\(.key | ascii_upcase) \($path)" as $operation | .value
        | $operation,
          ($common + (.parameters // []) | .[] | resolved | "\($operation) takes \(.in) \(.name)"),
          (.responses | keys[] | "\($operation) may answer \(.)"),
          (recurse(.[]? | resolved) | objects | .properties | objects | keys[] | "\($operation) has the key \(.)")' "$1"
}

# observe BUILD DOCUMENT ARGUMENT... starts a server, and lists what it describes and how it answers both `requests` and
# each operation of DOCUMENT. The first server, which is the release's, writes DOCUMENT.
observe() (
    local document=$2 method path type body answer options number=0 waits=0
    cd "$(mktemp -d -p .)" || exit
    serve "$1/doorward" "${@:3}"
    ask --fail --output openapi.json "$url/openapi.json"
    [[ -f $document ]] || cp openapi.json "$document"
    described openapi.json
    {
        grep -v '^#' "${here:?}/requests"
        # What is deleted is needed no more.
        described "$document" | awk 'NF == 2 { sub(/\{path\}/, "a"); print ($1 == "DELETE"), $0 }' | sort | cut -d ' ' -f 2-
    } >requests
    while read -r method path type body; do
        options=(--request "$method")
        [[ $method != HEAD ]] || options=(--head)
        [[ -z $type ]] || options+=(--header "Content-Type: $type" --data-raw "$body")
        answer=$(ask "${options[@]}" --output body --write-out '%{http_code} %{content_type}' "$url$path")
        number=$((number + 1))
        echo "request $number, $method $path, is answered ${answer%%;*}"
        if [[ $answer == *json* && $method != HEAD && $path != /openapi.json ]]; then
            json_keys <body | sed "s|^|request $number is answered with the key |"
        fi
    done <requests
    ask --fail "$url/metrics" | sed -nE '/^# TYPE/p; s/^(doorward_[^ ]*) .*/metric \1/p'
)

check_routes() {
    local build name=old
    for build in "$1" "$2"; do
        observe "$build" "$PWD/repository.json" --data data | sed 's/^/repository: /' >"$name"
        observe "$build" "$PWD/alone.json" --policy "$1/source/examples/library/policy.xml" | sed 's/^/stand-alone: /' >>"$name"
        name=new
    done
    cp old "$2/routes.txt"
    keeps "facts about routes" old new
}
