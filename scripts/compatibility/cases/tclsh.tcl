# Lists, dictionaries, a child interpreter, a coroutine, the event loop and exec.
for {set i 0} {$i < 20000} {incr i} {
    dict lappend groups [expr {$i % 97}] [regsub -all {(\d)} $i {<\1>}]
}
puts [zlib crc32 [lsort [dict get $groups 5]]]
puts [[interp create -safe] eval {expr {2 ** 200}}]
coroutine next apply {{} {foreach word {one two three} {yield $word}}}
puts "[next] [next]"
after 1 {set woken yes}
vwait woken
puts [clock format 1000000000 -gmt 1]
puts [exec sort << "b\na\n"]
