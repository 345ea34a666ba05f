"""Arguments that a shell might change, and a program that shows what it was given."""

AWKWARD_ARGUMENTS = [
    "plain=1.5,2",
    "stock.abundance=sum(N[t,])",
    "columns.surveys.cv=CV (%)",
    "title=L'île & Co; <1> | ^2 #3",
    "rows.surveys.area='007'",
    'title=The "Gulf" herd',
    "data=d$counts",
    "title=`now` !!",
    r"C:\My runs\bay",
    "D:\\runs\\",
    "@home",
    "~",
    "",
]
SHOW_ARGUMENTS = '"import json, sys; print(json.dumps(sys.argv[1:]))"'
