"""What a Word file says of itself: its title, its date, and how Word is to open it."""

import datetime as dt

from docx.document import Document
from docx.oxml import OxmlElement
from docx.oxml.ns import qn

from marmam.core._basics import xml_safe

_LONGEST_TITLE = 250
_WORD_2013_AND_LATER = "15"
# Word refuses settings that are out of order. These are all that come after `compat`.
_AFTER_COMPAT = (
    "w:docVars",
    "w:rsids",
    "m:mathPr",
    "w:attachedSchema",
    "w:themeFontLang",
    "w:clrSchemeMapping",
    "w:doNotIncludeSubdocsInStats",
    "w:doNotAutoCompressPictures",
    "w:forceUpgrade",
    "w:captions",
    "w:readModeInkLockDown",
    "w:smartTagType",
    "sl:schemaLibrary",
    "w:shapeDefaults",
    "w:doNotEmbedSmartTags",
    "w:decimalSymbol",
    "w:listSeparator",
)
_AFTER_UPDATE_FIELDS = ("w:hdrShapeDefaults", "w:footnotePr", "w:endnotePr", "w:compat")


def describe(document: Document, title: str, language_code: str) -> None:
    now = dt.datetime.now(dt.UTC)
    about = document.core_properties
    about.title = xml_safe(title)[:_LONGEST_TITLE]
    about.author = "marmam"
    about.last_modified_by = "marmam"
    about.language = language_code
    about.created = now
    about.modified = now


def set_how_it_opens(document: Document, *, updating_fields: bool) -> None:
    """Keep Word out of its compatibility mode. Only Word knows the pages, so it may have to fill in the contents."""
    settings = document.settings.element
    for earlier in settings.xpath("w:compat | w:updateFields | w:trackRevisions | w:documentProtection"):
        settings.remove(earlier)
    mode = {
        qn("w:name"): "compatibilityMode",
        qn("w:uri"): "http://schemas.microsoft.com/office/word",
        qn("w:val"): _WORD_2013_AND_LATER,
    }
    compatibility = OxmlElement("w:compat")
    compatibility.append(OxmlElement("w:compatSetting", mode))
    settings.insert_element_before(compatibility, *_AFTER_COMPAT)
    if updating_fields:
        settings.insert_element_before(OxmlElement("w:updateFields", {qn("w:val"): "true"}), *_AFTER_UPDATE_FIELDS)
