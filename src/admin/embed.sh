#!/bin/sh
# embed.sh FILE...: prints the C that assets.h declares.
set -eu
echo '#include "admin/assets.h"'
echo 'const struct asset assets[] = {'
for file; do
    echo "{\"${file##*/}\", (const unsigned char[]){"
    od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
    echo "}, $(wc -c <"$file")},"
done
echo '{0}};'
