"""When to stop a test: draw what the product may be like, simulate the test, analyse it, and average.

The terms, each with the module that has it:

    candidate   One rule for stopping, such as "at 2,000 h". All candidates share the same simulated tests (`rules`).
    chamber     The units at one level; a cohort is those of them that start with the same age (`scenario`).
    scenario       A test about to run, or to run on: its chambers, what is known, and what it is for (`scenario`).
    measure     The percentile that the test is for, or its log: what the variance is of (`scenario`).
    clock       Time as the distribution counts it, which for most is its log (`models.lives`).
    knowledge   Where the truth may lie, and the prior that the test will be analysed with (`knowledge`).
    aim         A candidate at which a posterior is approximated, to place draws for those near it (`posteriors`).
    allowance   How many more tests' weights may collapse at a candidate before it is given up (`posteriors`).
    floor       The figure for never stopping, which no candidate can beat (`scores`).
    surface     Every candidate's figures, which answer the user's goal (`surface`).
"""
