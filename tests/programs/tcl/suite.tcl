package require tcltest
namespace import tcltest::*
source [file join [file dirname [info script]] leaks.tcl]
testConstraint memory [llength [info commands memory]]

test clean-1 {a clean script} -constraints memory -body {
    leaked {dict size [dict create a [string repeat x 100] b [lrepeat 50 y]]}
} -result 0

test clean-2 {an interpreter} -constraints memory -body {
    leaked {interp delete [interp create]}
} -result 0

test clean-3 {a clean extension} -constraints memory -body {
    leaked {probe every_form}
} -result 0

test leaking-1 {a leaking extension} -constraints memory -body {
    leaked {probe leak; probe leak}
} -result 2002

test {tagged "1" it's} {tcltest tags packets with the test's name} -constraints memory -body {
    probe keep
    memory display -
} -match glob -result {* 1001 @ extension.c * tagged "1" it's*}

test exec-1 {children stay silent} -body {
    exec sh -c {echo b a | sort}
} -result {b a}

cleanupTests
