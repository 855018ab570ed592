proc bytes {} {
    lindex [split [memory info] \n] 3 3
}

# How many bytes one more run of the script leaves allocated, once caches are warm.
proc leaked {script} {
    set after [bytes]
    for {set i 0} {$i < 5} {incr i} {
        uplevel 1 $script
        set before $after
        set after [bytes]
    }
    expr {$after - $before}
}
