# Splits, rewrites and tallies generated lines: associative arrays and regular expressions.
BEGIN {
    for (i = 1; i <= 150000; i++) {
        line = sprintf("acct%d,%s,%d", i * 7919 % 50021, i % 3 ? "credit" : "debit", i % 977)
        split(line, field, ",")
        gsub(/[0-9]$/, "_&", field[1])
        balance[field[1]] += field[2] == "credit" ? field[3] : -field[3]
        history[field[1]] = history[field[1]] " " toupper(field[2])
    }
    count = asorti(balance, names)
    for (i = 1; i <= count; i++)
        total += balance[names[i]] + length(history[names[i]])
    print count, total
}
