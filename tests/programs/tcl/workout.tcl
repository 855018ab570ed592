# A correct script that visits much of the core, and prints the same with or without the preload.
set words {}
for {set i 0} {$i < 2000} {incr i} {
    dict lappend words [expr {$i % 17}] [format %x-%s $i [string repeat \u00e9 [expr {$i % 9}]]]
}
puts [string length [lsort -dictionary [concat {*}[dict values $words]]]]
puts [regsub -all {(\w+)@(\w+)} "ann@here bob@there" {\2!\1}]
puts [string length [expr {7**300 / 3**50}]]
puts [clock format [clock scan 2001-02-03 -gmt 1] -gmt 1 -format %A]
puts [string length [zlib inflate [zlib deflate [encoding convertto iso8859-15 $words]]]]
puts [binary encode hex [binary format a3Sd abc 7 1.5]]

oo::class create Counter {
    variable count
    constructor {} {set count 0}
    method next {} {incr count}
}
Counter create counter
coroutine numbers apply {{} {while 1 {yield [counter next]}}}
puts [numbers][numbers]

namespace eval shapes {
    namespace export area
    namespace ensemble create
    proc area {side} {tailcall expr "$side * $side"}
}
trace add variable watched write {apply {args {puts written}}}
try {error [set watched [shapes area 4]]} on error message {puts $message}

foreach flags {{} -safe} {
    set child [interp create {*}$flags]
    puts [$child eval {lmap n {1 2 3} {expr {$n * 2}}}]
    interp delete $child
}

set file [file tempfile path]
puts $file $words
close $file
puts [file size $path]
file delete $path

lassign [chan pipe] from to
fileevent $from readable {set line [gets $from]}
after 1 {puts $to piped; close $to}
vwait line
close $from
puts "$line [exec echo child | cat]"
set env(WORKOUT) done
puts $env(WORKOUT)
unset env(WORKOUT)
