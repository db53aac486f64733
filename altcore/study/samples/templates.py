"""Example tables to fill in, one for each kind of test. They are made up."""

TEMPLATES = {
    "Constant stress": """\
time_h,status,count,temperature_C
1800,failed,1,125
2650,failed,1,125
3000,censored,8,125
420,failed,1,150
610,failed,2,150
930,failed,1,150
1000,censored,6,150
""",
    "Two stresses": """\
time_h,status,count,temperature_C,voltage_V
900,failed,1,85,20
1000,censored,4,85,20
510,failed,1,85,30
760,failed,2,85,30
330,failed,1,110,20
580,failed,2,110,20
140,failed,1,110,30
260,failed,2,110,30
""",
    "Read-outs": """\
temperature_C,time_h,units,new failures
125,168,77,0
125,500,77,1
125,1000,76,3
150,168,77,2
150,500,75,7
150,1000,60,15
""",
    "Inspections": """\
time_lower,time_upper,status,count,temperature_C
500,1000,failed,2,125
1000,,censored,18,125
0,250,failed,1,150
250,500,failed,4,150
500,1000,failed,9,150
1000,,censored,6,150
""",
    "One-shot": """\
time_lower,time_upper,status,count,temperature_C
0,500,failed,1,125
500,,censored,9,125
0,1000,failed,4,125
1000,,censored,6,125
0,250,failed,3,150
250,,censored,7,150
0,500,failed,8,150
500,,censored,2,150
""",
    "Partially accelerated": """\
time_h,status,count,condition
820,failed,1,use
960,failed,1,use
1000,censored,8,use
310,failed,1,accelerated
480,failed,2,accelerated
700,failed,3,accelerated
1000,censored,4,accelerated
""",
    "Progressive removals": """\
time_h,removed,temperature_C
1200,2,125
1900,0,125
2400,5,125
300,2,150
520,0,150
740,5,150
""",
    "Step or ramp: units": """\
time_h,status,count
210,failed,1
390,failed,1
540,failed,2
630,failed,3
720,failed,2
800,censored,3
""",
    "Step: profile": """\
start,end,temperature_C
0,500,100
500,800,140
""",
    "Ramp: profile": """\
start,end,voltage_V,voltage_V_end
0,800,10,50
""",
}
