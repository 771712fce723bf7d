g3 1 1 0
 2 1 1 1 0	# variables, constraints, objectives, ranges, equalities
 1 1
 0 0
 2 2 2
 0 0 0 1	# linear network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 2 2
 0 0
 1 0 0 0 0
V2 1 0
0 3
o5
v1
n2
C0
v2
O0 1
o35
o29
v0
n1
v2
n0
x1
1 0.25
r
0 1 4
b
1 9
2 -1
k1
1
J0 2
0 0
1 1
G0 2
0 0
1 2
