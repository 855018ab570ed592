# The everyday tools, which close stderr as they exit.
# shellcheck shell=bash
seq 1 200000 | sort --parallel=2 -r -S 1M | uniq | cut -c 1-3 | tr 0-4 a-e | sha256sum
mkdir -p tree/a/b
seq 1 1000 | split -l 100 - tree/a/b/part
cp -a tree copy
ln -s tree link
ls -R copy
find copy -type f | sort | xargs wc -l | tail -n 1
tar cf - tree | gzip | gunzip | tar tf - | sort | md5sum
du --apparent-size -s copy/a/b/partaa
seq 1 5000 | sed -E 's/(.)(.)$/\2\1/' | grep -c '^1.*7$'
date -u -d @1000000000 +%FT%T
factor 600851475143
id -un
timeout 60 env -u HOME printf '%s\n' "done"
rm missing || echo "status $?"
rm -r tree copy link
