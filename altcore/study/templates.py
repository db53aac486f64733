"""Example tables to fill in, one for each kind of test. They are made up."""

TEMPLATES = {
    "Constant stress": "time_h,status,count,temperature_C\n1800,failed,1,125\n2650,failed,1,125\n3000,censored,8,125\n"
    "420,failed,1,150\n610,failed,2,150\n930,failed,1,150\n1000,censored,6,150\n",
    "Two stresses": "time_h,status,count,temperature_C,voltage_V\n900,failed,1,85,20\n1000,censored,4,85,20\n510,failed,1,85,30\n"
    "760,failed,2,85,30\n330,failed,1,110,20\n580,failed,2,110,20\n140,failed,1,110,30\n260,failed,2,110,30\n",
    "Inspections": "time_lower,time_upper,status,count,temperature_C\n500,1000,failed,2,125\n1000,,censored,18,125\n"
    "0,250,failed,1,150\n250,500,failed,4,150\n500,1000,failed,9,150\n1000,,censored,6,150\n",
    "Partially accelerated": "time_h,status,count,condition\n820,failed,1,use\n960,failed,1,use\n1000,censored,8,use\n"
    "310,failed,1,accelerated\n480,failed,2,accelerated\n700,failed,3,accelerated\n1000,censored,4,accelerated\n",
    "Progressive removals": "time_h,removed,temperature_C\n1200,2,125\n1900,0,125\n2400,5,125\n300,2,150\n520,0,150\n740,5,150\n",
    "Step or ramp: units": "time_h,status,count\n210,failed,1\n390,failed,1\n540,failed,2\n630,failed,3\n720,failed,2\n800,censored,3\n",
    "Step: profile": "start,end,temperature_C\n0,500,100\n500,800,140\n",
    "Ramp: profile": "start,end,voltage_V,voltage_V_end\n0,800,10,50\n",
}
