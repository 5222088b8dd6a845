"""Write one table of y, c, x, h and pop in each publisher's layout."""

import csv

import pandas as pd
from scipy.io import savemat

FRED = {"y": "GDPC1", "c": "PCECC96", "x": "GPDIC1", "h": "HOANBS", "pop": "CNP16OV"}
EUROSTAT = {
    "y": "CLV20_MEUR,SCA,B1GQ",
    "c": "CLV20_MEUR,SCA,P31_S14_S15",
    "x": "CLV20_MEUR,SCA,P5G",
    "h": "THS_HW,SCA,EMP_DC",
    "pop": "THS_PER,SCA,POP_NC",
}
OECD = {
    "y": "S1,B1GQ,XDC,L",
    "c": "S1M,P3,XDC,L",
    "x": "S1,P5,XDC,L",
    "h": "S1,EMP,H,_Z",
    "pop": "S1,POP,PS,_Z",
}
BEA = {
    "y": "    Gross domestic product",
    "c": "Personal consumption expenditures",
    "x": "Gross private domestic investment\\1\\",
    "h": "Hours worked",
    "pop": "Population (midperiod, thousands)",
}


def lines(path, rows):
    path.write_text("\n".join(rows) + "\n")


def dashed(period):
    return str(period).replace("Q", "-Q")


def fred(path, table, title="observation_date"):
    table.rename(columns=FRED).to_timestamp().to_csv(path, index_label=title)


def fred_old(path, table):
    table = table.reindex(table.index.insert(0, table.index[0] - 1))
    renamed = table.rename(columns={role: code + "_20260830" for role, code in FRED.items()})
    renamed.to_timestamp().to_csv(path, index_label="DATE", na_rep=".")


def fred_qd(path, table):
    rows = [f"{3 * p.quarter}/1/{p.year}," + ",".join(map(repr, v)) for p, *v in table.itertuples()]
    header = "sasdate," + ",".join(FRED[role] for role in table)
    lines(path, [header, "factors,0,0,0,0,0", "transform,5,5,5,5,5", *rows, ",,,,,"])


def oecd(path, table):
    header = "DATAFLOW,FREQ,REF_AREA,SECTOR,TRANSACTION,UNIT_MEASURE,PRICE_BASE,"
    header += "TIME_PERIOD,OBS_VALUE,UNIT_MULT"
    rows = [f"QNA,Q,AAA,{OECD[r]},{dashed(p)},{v!r},6" for r in table for p, v in table[r].items()]
    lines(path, [header, *sorted(rows, key=lambda row: row[::-1])])


def eurostat_sdmx(path, table):
    header = "DATAFLOW,LAST UPDATE,freq,unit,s_adj,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"
    rows = [
        f"NAMQ,15/03/83 23:00:00,Q,{EUROSTAT[r]},AA,{dashed(p)},{v!r},"
        for r in table
        for p, v in table[r].items()
    ]
    lines(path, [header, *rows])


def eurostat_tsv(path, table, corner="TIME_PERIOD", spell=dashed):
    header = f"freq,unit,s_adj,na_item,geo\\{corner}\t" + "\t".join(
        f"{spell(p)} " for p in table.index
    )
    rows = [f"Q,{EUROSTAT[r]},AA\t" + "\t".join(f"{v!r} p" for v in table[r]) for r in table]
    lines(path, [header, *rows])


def eurostat_legacy(path, table):
    eurostat_tsv(path, table[::-1], "time", str)


def bea(path, table):
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerows([["Table 1.1.6. Real Gross Domestic Product"], ["[Billions of dollars]"]])
        writer.writerow(["Line", "", *table.index.year])
        if table.index.freqstr[0] == "Q":
            writer.writerow(["Line", "", *(f"Q{q}" for q in table.index.quarter)])
        writer.writerows([i, BEA[role], *table[role]] for i, role in enumerate(table, start=1))
        writer.writerows([[6, "Residual", *["---"] * len(table)], ["Legend / Footnotes:"]])


def databank(path, table):
    codes = {
        "y": "NY.GDP.MKTP.KN",
        "c": "NE.CON.PRVT.KN",
        "x": "NE.GDI.TOTL.KN",
        "h": "h",
        "pop": "SP.POP.TOTL",
    }
    years = ",".join(f"{year} [YR{year}]" for year in [*table.index.year, table.index[-1].year + 1])
    rows = [
        f"Some {r},{codes[r]},Aland,AAA," + ",".join(map(repr, table[r])) + ",.." for r in table
    ]
    footer = [
        ",,,,",
        "Data from database: World Development Indicators,,,",
        "Last Updated: 07/01/1993",
    ]
    lines(path, [f"Series Name,Series Code,Country Name,Country Code,{years}", *rows, *footer])


def workbook(path, table):
    with pd.ExcelWriter(path.with_suffix(".xlsx")) as book:
        pd.DataFrame({"About": ["Made up", "for a test"]}).to_excel(book, sheet_name="README")
        table.to_timestamp().to_excel(book, sheet_name="Quarterly", startrow=2, startcol=1)
    path.with_suffix(".xlsx").rename(path)


def stata(path, table):
    dated = table.to_timestamp().reset_index(names="date")
    dated.to_stata(path, write_index=False, convert_dates={"date": "tq"}, version=118)


def matlab(path, table):
    columns = {"year": table.index.year, "quarter": table.index.quarter, **table, "alpha": 0.3}
    with path.open("wb") as file:
        savemat(file, {name: pd.Series(values).to_numpy() for name, values in columns.items()})


def tidy(path, table):
    table.rename_axis("date").reset_index().melt("date").to_csv(
        path, index=False, compression="gzip"
    )


def transposed(path, table):
    table.T.to_csv(path)


QUARTERLY = [
    fred,
    fred_old,
    fred_qd,
    oecd,
    eurostat_sdmx,
    eurostat_tsv,
    eurostat_legacy,
    bea,
    workbook,
    stata,
    matlab,
    tidy,
    transposed,
]
ANNUAL = [databank, bea, fred, eurostat_tsv, transposed]
