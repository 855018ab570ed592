# Commits, a merge, a rebase, threaded packing and a clone.
# shellcheck shell=bash
export GIT_{AUTHOR,COMMITTER}_NAME=test GIT_{AUTHOR,COMMITTER}_EMAIL=test@example.invalid
export GIT_{AUTHOR,COMMITTER}_DATE='2020-01-01T00:00:00Z' GIT_CONFIG_NOSYSTEM=1
git init -q -b main first
cd first || exit
for i in {1..8}; do
    seq "$i" 3 3000 >"file$((i % 3))"
    git add .
    git commit -q -m "change $i"
done
git switch -q -c side HEAD~3
echo side >other
git add other
git commit -q -m side
git rebase -q main
git switch -q main
git merge -q --no-ff -m merge side
git -c pack.threads=2 gc -q --aggressive
git fsck
git log --graph --stat --format='%H %s'
git blame file1 | tail -n 2
git grep -c 99
git clone -q "file://$PWD" ../second
git -C ../second rev-parse HEAD
