#!/bin/sh
# Prints C source that holds the panel's files, as they are.
set -eu
echo '#include "av2mqtt/web/page.h"'
echo "const char page_checksum[] = \"$(cat "$@" | cksum | tr ' ' -)\";"
echo 'const struct page_file page_files[] = {'
for file in "$@"; do
    echo "{\"$(basename "$file")\", (const unsigned char[]){"
    od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
    echo "0}, $(wc -c <"$file")},"
done
echo '{0}};'
