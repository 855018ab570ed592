% Works out which towns of a network reach one another, and counts the ways to place queens on a board.
town(1..400).
road(X, X * 7 \ 400 + 1) :- town(X).
road(X, X * 11 \ 400 + 1) :- town(X).
reaches(X, Y) :- road(X, Y).
reaches(X, Z) :- reaches(X, Y), road(Y, Z).

line(1..10).
1 { queen(X, Y) : line(Y) } 1 :- line(X).
:- queen(X, Y), queen(U, Y), X < U.
:- queen(X, Y), queen(U, V), X < U, U - X = |V - Y|.
