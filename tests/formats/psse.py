"""A made-up PSS/E case, with a transformer in each kind of unit."""

RAW = """0, 100.0, 33, 0, 1, 50.0 / made up
A title, with a comma

1,'NORTH / 1', 220.0,3,1,1,1,1.02,0.0
2,'SOUTH', 220.0,2,1,1,1,1.01,-1.0
3,'TOWN', 110.0,1
4,'MILL', 20.0,1
5,'OFF', 220.0,4
0 / END OF BUS DATA
3,'1 ',1,,, 60.0, 10.0
4,'1 ',1,1,1, 20.0, 5.0
0 / END OF LOAD DATA
0 / END OF FIXED SHUNT DATA
1,'1 ',40.0,0,99,-99,1.02,0,200.0,0,0.3,0,0,1,1,100,180,0
2,'G2',40.0,0,99,-99,1.01,0,100.0,0,0.25
4,'1 ',5.0,0,99,-99,1.0,0,10.0,0,0.25,0,0,1,0
0 / END OF GENERATOR DATA
1,-2,'1 ',0.01,0.1,0.02
1,2,'2 ',0.01,0.1,0.02,0,0,0,0,0,0,0,0
2,5,'1 ',0.01,0.1,0.02
0 / END OF BRANCH DATA
1,3,0,'1 ',2,2,1,0,0,2,'T1',1
0,0.1,50.0
231.0,0,0
104.5,0
2,3,4,'1 ',1,3,1,0,0,2,'T2',1
0,0.1,100.0,0,0.1,50.0,0,0.1,40.0
1.0
1.0
1.0
0 / END OF TRANSFORMER DATA
0 / END OF AREA DATA
0 / END OF TWO-TERMINAL DC DATA
Q
"""
DYR = """1 'GENCLS' 1 5.0 2.0 /
2 'GENCLS' 'G2'
   4.0, 1.0 / a remark
2 'TGOV1' G2 0.05 0.5 2.0 0.0 2.0 7.0 0.0 /
4 'GENCLS' 1 3.0 0 /
"""
