"""The examples. The real ones' downloads are Norsk Regnesentral's, for the ICES working group."""

from pathlib import Path

from marmam.core import Download, Example

DATA = Path(__file__).with_name("data")
_FILES = {
    "catches": "catch_data.dat",
    "pups": "pup_production.dat",
    "fecundity": "fecundity.dat",
    "maturity": "wgharp.ogi",
    "periods": "wgharp.ogp",
    "priors": "priors.dat",
}
_HASHES = {
    "harpeast": [
        "7d29b2fccbd03a0c12151a94198932edc81f2b4bdf8f0adb2a46e2c95af2f394",
        "65adfc3e2adf486d49fa3fcfba6fdaf7c4c3071ecbacf31f8c085ff43dd392b5",
        "00a9a32977080eca33a00bde4215e8419a1af5de2b4b34a2307fbb7960cde48d",
        "72fc2748f3d3c435f610267827ef5a8266eff1765a663a44caff8b5b462531ef",
        "382027e59003ed40ef1d4031d5e22bb6f307c449477d3401e86da794c326f150",
        "a8aee7cdfcd8fbe062362fe725aa31ee5f8451f72292ea4fff31976bf1a7bdda",
    ],
    "harpwest": [
        "304d49596fa2d89cf3aa6be39728abb409f3b7fff0a893edd7ddf1fd42b309e8",
        "489ff9fafd6d4b82902bec97d14d22f855d62fd0c55b59457ac9fbb9b7885fcc",
        "d388c9058a3aa277765a8a1ec0624fe2a5a1aed9f92ec58aa98205aa865dd17b",
        "f76910f83ec1c59a2ce2c4094b6073b1b4160d9a5ea8f046761b9814b5ce2221",
        "49d265395497b75116174edd745b8702faa6d52b063d1fe142672706b1c7f50e",
        "72c8b3d7cffd4972b5005c242354963f8cec5d326093158000f4b3dce4997299",
    ],
    "hooded": [
        "02c3669c8377c82b4f3dfbbd44ca4644f3ff531681a65602a62f82ff2e1dfc50",
        "a2437595b3146a80bea822e3ff412811fbdff55a97fac5c943a4d7036072ece4",
        "a6010770013398d531dfe8a9a30979be6a169a228f345c34f315aea7c318e2ed",
        "9997a097fe9f70d35cd7b907d9349789967785f877cecd72b45023a20a439556",
        "e5e9da89d51fc58548bbda83fe7b86b3e877da5a5a8c2ca8ab75aa5a4be4731d",
        "bc0359d047795aa2c9896202588c1418098c97629a29688e31a36e39e36424bb",
    ],
}


def _real(name: str, stock: str, folder: str) -> Example:
    data = {
        table: Download.from_github(
            "NorskRegnesentral/HarpAndHoodSealData",
            "004d33fc299735a3775c3613a8078e4f6dcf983c",
            f"Data/{folder}/{file}",
            name=f"northeast_seals/{folder}/{file}",
            sha256=sha256,
        )
        for (table, file), sha256 in zip(_FILES.items(), _HASHES[folder], strict=True)
    }
    description = f"{stock[0].lower()}{stock[1:]}, 1945 to 2020; downloads Norsk Regnesentral's six files"
    return Example(name=name, description=description, data=data, settings={"title": stock, "advice_year": 2020})


EXAMPLES = [
    _real("barents-sea-harp", "Harp seals of the Barents Sea and White Sea", "harpeast"),
    _real("greenland-sea-harp", "Harp seals of the Greenland Sea", "harpwest"),
    _real("greenland-sea-hooded", "Hooded seals of the Greenland Sea", "hooded"),
    Example(
        name="simulated",
        description="a simulated stock with a known truth",
        data={table: DATA / f"simulated_{table}.csv" for table in _FILES},
        settings={"advice_year": 2021},
    ),
]
