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
    "Repeated measurements": """\
unit,time_h,value,temperature_C
A1,0,10.1,85
A1,500,10.4,85
A1,1000,10.6,85
A2,0,9.8,85
A2,500,10.3,85
A2,1000,10.5,85
B1,0,10.0,125
B1,500,11.2,125
B1,1000,12.1,125
B2,0,10.2,125
B2,500,11.9,125
B2,1000,13.4,125
""",
    "Measurements, a column a time": """\
unit,temperature_C,0 h,250 h,500 h,1000 h
A1,85,10.1,10.2,10.4,10.6
A2,85,9.8,10.1,10.3,10.5
B1,125,10.0,10.5,11.2,12.1
B2,125,10.2,,11.9,13.4
""",
    "Destructive measurements": """\
time_weeks,value,status,temperature_C
0,88,exact,
0,95,above,
0,83,exact,
8,79,exact,60
8,73,exact,60
16,68,exact,60
4,61,exact,80
8,52,exact,80
16,35,exact,80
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
