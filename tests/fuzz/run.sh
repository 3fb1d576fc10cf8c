#!/bin/sh
# run.sh FUZZER SECONDS. A finding is saved beside the fuzzer; give that file to the fuzzer to see it again.
set -eu
mkdir -p "$1.corpus"
case $1 in
*/files) cp config/*.conf config/profiles/*.conf "$1.corpus" ;;
*/captures) for file in tests/captures/*/*.capture; do cp "$file" "$1.corpus/$(echo "$file" | tr / -)"; done ;;
*/requests)
    backup='{"format": "av2mqtt-backup", "version": 1, "settings": {"input": "DVI"}}'
    for path in / /login /metrics /api/events /api/devices /api/wall/frames /api/wall/restore /api/vp724/set/key; do
        printf '4%s\npi.local:80\nhttp://pi.local:80\nBearer x\na=b; av2mqtt-8080-technician=%096d\n\n\n\n%s' \
            "$path" 0 "$backup" >"$1.corpus/$(echo "$path" | tr / _)"
    done
    ;;
esac
if ! "$1" -max_total_time="$2" -timeout=25 -max_len=4096 -dict=tests/fuzz/words.dict -artifact_prefix="$1-" \
    "$1.corpus" >"$1.log" 2>&1; then
    tail -n 60 "$1.log"
    exit 1
fi
echo "$(basename "$1"): $(tail -n 1 "$1.log")"
