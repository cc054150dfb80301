* A bakery's day. The best plan is 2 batches of bread and 6 of cake, which earn 36 - 4.
NAME          BAKERY
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  OVEN
 L  MIXER
 E  BATCHES
COLUMNS
    BREAD     PROFIT             3.0   MIXER              3.0
    BREAD     BATCHES            1.0
    CAKE      PROFIT             5.0   OVEN               2.0
    CAKE      MIXER              2.0   BATCHES            1.0
    TOTAL     BATCHES           -1.0
RHS
    LIMITS    OVEN              12.0   MIXER             18.0
    LIMITS    PROFIT             4.0
BOUNDS
 UP SHOP      BREAD              4.0
ENDATA
