use rule test as simulate with:
    output:
        WORK / "simulations/{id}/{start}-{stop}.parquet",
    log:
        LOGS / "simulate/{id}/{start}-{stop}.log",


use rule test as draw_null_norms with:
    output:
        WORK / "null_distributions/{id}/{start}-{stop}.parquet",
    log:
        LOGS / "draw_null_norms/{id}/{start}-{stop}.log",


use rule test as check_calibration with:
    output:
        WORK / "calibration/{id}/{start}-{stop}.parquet",
    log:
        LOGS / "check_calibration/{id}/{start}-{stop}.log",
