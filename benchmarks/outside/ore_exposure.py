"""ORE's discounted expected exposure of a netting set, on one curve under Hull-White, each half year."""

import csv
import json
import os
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import ORE

TODAY, INDEX, CURVE = "2024-05-15", "USD-BENCH-6M", "Yield/USD/ONLY"
SWAP_INDEX = "USD-CMS-1Y"  # the model asks for swaption quotes, though it is not fitted to them
UNADJUSTED = {"Calendar": "NullCalendar", "Convention": "Unadjusted", "TermConvention": "Unadjusted"}


def element(tag, content):
    """A tag may carry one attribute, as in `Trade id=1`, and a list repeats its tag."""
    name, _, attribute = tag.partition(" ")
    node = ElementTree.Element(name, dict([attribute.split("=")]) if attribute else {})
    if not isinstance(content, dict):
        node.text = str(content)
        return node
    for child, value in content.items():
        node.extend(element(child, item) for item in (value if isinstance(value, list) else [value]))
    return node


def parameters(**values):
    return {f"Parameter name={name}": value for name, value in values.items()}


def day_after(years):
    return (ORE.DateParser.parseISO(TODAY) + ORE.Period(round(12 * years), ORE.Months)).ISO()


def trade(side, notional, strike, start, maturity):
    rules = {"StartDate": day_after(start), "EndDate": day_after(maturity), "Tenor": "6M", **UNADJUSTED}
    shared = {
        "Currency": "USD",
        "Notionals": {"Notional": notional},
        "DayCounter": "A365",
        "PaymentConvention": "Unadjusted",
        "ScheduleData": {"Rules": rules | {"Rule": "Forward"}},
    }
    pays = side == "payer"
    fixed = {"LegType": "Fixed", "Payer": pays, "FixedLegData": {"Rates": {"Rate": strike}}}
    floating = {
        "LegType": "Floating",
        "Payer": not pays,
        "FloatingLegData": {"Index": INDEX, "FixingDays": 0},
    }
    envelope = {"CounterParty": "NAME", "NettingSetId": "SET"}
    return {
        "TradeType": "Swap",
        "Envelope": envelope,
        "SwapData": {"LegData": [shared | fixed, shared | floating]},
    }


def simulation(question):
    def constant(kind, value):
        fixed = {"Calibrate": "N", "ParamType": "Constant", "TimeGrid": "", "InitialValue": value}
        return {kind: fixed | {f"{kind}Type": "HullWhite"}}

    model = {
        "CalibrationType": "None",
        **constant("Volatility", question["sigma"]),
        **constant("Reversion", question["a"]),
        "ParameterTransformation": {"ShiftHorizon": 0, "Scaling": 1},
    }
    currencies = {"Currencies": {"Currency": "USD"}}
    tenors = {
        "Tenors": "6M,1Y,2Y,3Y,4Y,5Y,6Y,7Y,8Y,9Y,10Y",
        "Interpolation": "LogLinear",
        "Extrapolation": "Y",
    }
    return {
        "Parameters": {
            "Grid": f"{question['dates']},6M",
            "Calendar": "NullCalendar",
            "DayCounter": "A365",
            "Sequence": "SobolBrownianBridge",
            "Scenario": "Simple",
            "Seed": 1,
            "Samples": question["paths"],
        },
        "CrossAssetModel": {
            "DomesticCcy": "USD",
            **currencies,
            "BootstrapTolerance": 1e-4,
            "Discretization": "Exact",
            "InterestRateModels": {"LGM ccy=USD": model},
            "InstantaneousCorrelations": "",
        },
        "Market": {
            "BaseCurrency": "USD",
            **currencies,
            "YieldCurves": {"Configuration": tenors},
            "Indices": {"Index": INDEX},
            "AggregationScenarioDataCurrencies": {"Currency": "USD"},
        },
    }


def documents(question, quotes):
    index = {"Id": INDEX, "FixingCalendar": "NullCalendar", "DayCounter": "A365", "SettlementDays": 0}
    zero = {"Id": "ZERO", "TenorBased": True, "DayCounter": "A365", "Compounding": "Continuous"}
    segment = {"Type": "Zero", "Quotes": {"Quote": list(quotes)}, "Conventions": "ZERO"}
    curve = {"CurveId": "ONLY", "CurveDescription": "", "Currency": "USD", "DiscountCurve": ""}
    volatility = {
        "CurveId": "ONLY", "CurveDescription": "", "Dimension": "ATM", "VolatilityType": "Normal",
        "Extrapolation": "Flat", "DayCounter": "A365", "Calendar": "NullCalendar",
        "BusinessDayConvention": "Unadjusted", "OptionTenors": "1Y", "SwapTenors": "1Y",
        "ShortSwapIndexBase": SWAP_INDEX, "SwapIndexBase": SWAP_INDEX,
    }  # fmt: skip
    setup = parameters(
        asofDate=TODAY, inputPath=".", outputPath=".", logFile="log.txt", logMask=3,
        marketDataFile="market.txt", fixingDataFile="fixings.txt",
        implyTodaysFixings="Y", curveConfigFile="CurveConfiguration.xml",
        conventionsFile="Conventions.xml", marketConfigFile="TodaysMarket.xml", portfolioFile="Portfolio.xml",
        pricingEnginesFile="PricingEngines.xml", observationModel="Unregister", nThreads=1,
    )  # fmt: skip
    analytics = {
        "Analytic type=simulation": parameters(
            active="Y", simulationConfigFile="Simulation.xml", pricingEnginesFile="PricingEngines.xml",
            baseCurrency="USD",
        ),
        "Analytic type=xva": parameters(
            active="Y", csaFile="NettingSetDefinitions.xml", baseCurrency="USD", exposureProfiles="Y",
            exposureProfilesByTrade="N", quantile=0.975, cva="N",
        ),
    }  # fmt: skip
    engine = {
        "Model": "DiscountedCashflows",
        "ModelParameters": "",
        "Engine": "DiscountingSwapEngine",
    }
    return {
        "ORE": {"Setup": setup, "Markets": parameters(simulation="default"), "Analytics": analytics},
        "Conventions": {
            "IborIndex": index | {"BusinessDayConvention": "Unadjusted", "EndOfMonth": False},
            "Swap": {
                "Id": "SWAP",
                "FixedCalendar": "NullCalendar",
                "FixedFrequency": "Semiannual",
                "FixedConvention": "Unadjusted",
                "FixedDayCounter": "A365",
                "Index": INDEX,
            },
            "SwapIndex": {"Id": SWAP_INDEX, "Conventions": "SWAP"},
            "Zero": zero | {"TenorCalendar": "NullCalendar"},
        },
        "CurveConfiguration": {
            "YieldCurves": {"YieldCurve": curve | {"Segments": {"Direct": segment}}},
            "SwaptionVolatilities": {"SwaptionVolatility": volatility},
        },
        "TodaysMarket": {
            "DiscountingCurves id=default": {"DiscountingCurve currency=USD": CURVE},
            "IndexForwardingCurves id=default": {f"Index name={INDEX}": CURVE},
            "SwapIndexCurves id=default": {f"SwapIndex name={SWAP_INDEX}": {"Discounting": INDEX}},
            "SwaptionVolatilities id=default": {"SwaptionVolatility key=USD": "SwaptionVolatility/USD/ONLY"},
        },
        "PricingEngines": {"Product type=Swap": engine | {"EngineParameters": ""}},
        "Portfolio": {f"Trade id={k}": trade(*swap) for k, swap in enumerate(question["swaps"])},
        "NettingSetDefinitions": {"NettingSet": {"NettingSetId": "SET", "ActiveCSAFlag": False}},
        "Simulation": simulation(question),
    }


def exposure(question):
    quotes = {f"ZERO/RATE/USD/ONLY/A365/{tenor}": rate for tenor, rate in question["zero_rates"].items()}
    market = quotes | {"SWAPTION/RATE_NVOL/USD/1Y/1Y/ATM": 0.01}
    Path("market.txt").write_text("".join(f"{TODAY} {name} {rate}\n" for name, rate in market.items()))
    Path("fixings.txt").touch()
    for name, content in documents(question, quotes).items():
        ElementTree.ElementTree(element(name, content)).write(f"{name}.xml")
    settings = ORE.Parameters()
    settings.fromFile("ORE.xml")
    app = ORE.OREApp(settings, False)
    app.run()
    app.closeLog()
    if not (report := Path("exposure_nettingset_SET.csv")).exists():
        sys.exit(Path("log.txt").read_text())
    with report.open() as file:
        return [[float(row["EPE"]), float(row["ENE"])] for row in csv.DictReader(file)]


for line in sys.stdin:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print("answer:", json.dumps(exposure(json.loads(line))), flush=True)
