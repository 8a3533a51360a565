"""FinancePy's loss distribution for each portfolio that it is sent."""

import json
import sys

import numpy as np
from financepy.models.gauss_copula_onefactor import loss_dbn_recursion_gcd

for line in sys.stdin:
    question = json.loads(line)
    losses, loadings = np.array(question["losses"], float), np.sqrt(question["rhos"])
    distributions = [
        loss_dbn_recursion_gcd(len(pds), scale * pds, losses, loadings, question["steps"]).tolist()
        for pds in [np.array(question["pds"])]
        for scale in question["scales"]
    ]
    print("answer:", json.dumps(distributions[:: question["report_every"]]), flush=True)
