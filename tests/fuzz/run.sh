#!/bin/sh
# run.sh FUZZER SECONDS. A finding is saved beside the fuzzer; give that file to the fuzzer to see it again.
set -eu
mkdir -p "$1.corpus"
case $1 in
*/files) cp config/*.conf config/profiles/*.conf "$1.corpus" ;;
*/captures) for file in tests/captures/*/*.capture; do cp "$file" "$1.corpus/$(echo "$file" | tr / -)"; done ;;
esac
if ! "$1" -max_total_time="$2" -timeout=25 -max_len=4096 -dict=tests/fuzz/words.dict -artifact_prefix="$1-" \
    "$1.corpus" >"$1.log" 2>&1; then
    tail -n 60 "$1.log"
    exit 1
fi
echo "$(basename "$1"): $(tail -n 1 "$1.log")"
