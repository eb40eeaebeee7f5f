"""What French and English headings usually mean."""

import re

from linkage.text import plain, words

_BIRTH = r"(NAISS\w*|NAIS|BIRTH\w*|BORN|DOB|DDN|NEE? (E )?(LE|EN))"
_ELSEWHERE = r"(LABO\w*|HOPITAL|HOSPITAL|ETABLISSEMENT|MEDECIN|DOCTOR|CENTRE|MERE|PERE|FILE)"
_NAME = r"(NOM|NAME|SURNAME|LASTNAME|PRENOM|FIRSTNAME|FORENAME)"

# A heading takes the first role that fits. Between columns of one role, the first pattern wins.
_PATTERNS = (
    ("", rf"{_ELSEWHERE}.* ({_NAME}|ID|CODE)|({_NAME}|INITIALE?S?|CODE|AGE).* {_ELSEWHERE}"),
    ("", rf"(DEP\w*|DPT|LIEU|PAYS|COMMUNE|VILLE|POIDS).* {_BIRTH}|{_BIRTH} (PLACE|COUNTRY|WEIGHT)"),
    ("surname", r"NOM (DE )?(NAISSANCE|FAMILLE)|(LAST|FAMILY|BIRTH) ?NAME|SURNAME"),
    ("birth_year", rf"(ANNEE|AN|YEAR|YR).* {_BIRTH}|{_BIRTH} (ANNEE|YEAR|YR)"),
    ("birth_year", r"YOB|BIRTHYEAR|AN(NEE)?NAIS\w*|ANAIS\w*|NEE? (E )?EN|BYEAR"),
    ("birth_month", rf"(MOIS|MONTH).* {_BIRTH}|{_BIRTH} (MOIS|MONTH|MON)|BIRTHMONTH"),
    ("birth_day", rf"(JOUR|DAY).* {_BIRTH}|{_BIRTH} (JOUR|DAY)"),
    ("birth_date", rf"{_BIRTH}|DATE?NAIS\w*|DTNAIS\w*|DATEOFBIRTH|DN"),
    ("age", r"AGE"),
    ("sex", r"SEXE?|GENDER|GENRE"),
    ("sex", r"CIVILITE|[HM] F"),
    ("initials", r"INITIALE?S|INIT|INITS"),
    ("first_name", r"PRENOMS?|(FIRST|GIVEN|FORE) ?NAMES?"),
    ("surname", r"NOM|PATRONYME|LNAME"),
    ("name", r"^(FULL |PATIENT )?NAME$|^PATIENT$|^IDENTITE$"),
    ("postcode", r"CODE ?POSTAL|POST(AL)? ?CODE|ZIP ?(CODE)?|CP"),
    ("department", r"(DEPARTE?MENT|DEPT?|DPT).* (RESID\w*|DOMICILE|DOM|PATIENT)"),
    ("department", r"DEPARTE?MENT|DEPT?|DPT"),
    ("died", r"DECES|DEATH|DIED|DOD|DCD"),
    ("diagnosed", r"DIAG\w*|DATEDIAG\w*|DX"),
    ("diagnosed", r"ONSET|DEBUT|SYMPTOM\w*|EVENT"),
    ("diagnosed", r"ADMI\w+|HOSPITALI\w+|ENTREE|PRELEV\w*|SAMPL\w+|SPECIMEN|ISOL\w+|TRAITEMENT"),
    ("diagnosed", r"NOTIF\w*|DECLAR\w*|SIGNALEMENT|REPORT\w*|TEST\w*"),
    ("diagnosed", r"DATE|DT"),
)
_ID = r"ID|IDENTIFIANT|IDENTIFIER|IDENT|N|NO|NUM|NUMERO|NUMBER|REF|REFERENCE|DOSSIER|FICHE|IPP|KEY"
_FRENCH = r"SEXE|NAISS\w*|ANNEE|PRENOM|NOM|INITIALES|DEPARTEMENT|DE|DU|NEE? (E )?LE|DDN|PRELEV\w*"


def _has(pattern: str, heading: str) -> bool:
    spaced = " ".join(words(plain(re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", heading))))
    return re.search(rf"\b(?:{pattern})\b", spaced) is not None


def role(heading: str) -> tuple[str, int]:
    """What a column holds, or "" if that is unknown; and a rank, the lowest being the best."""
    if _has(_NAME, heading) and _has("INITIALE?", heading):
        return ("first_name" if _has("PRENOM|FIRST|GIVEN|FORENAME", heading) else "surname"), 99
    if _has("PRENOM", heading) and _has("NOM", heading) and not _has("INITIALES", heading):
        return "name", 0
    found = ((name, i) for i, (name, pattern) in enumerate(_PATTERNS) if _has(pattern, heading))
    name, rank = next(found, ("", 0))
    # The number of a notification would pass for a count of days.
    return ("", 0) if name == "diagnosed" and _has(_ID, heading) else (name, rank)


def is_id(heading: str) -> bool:
    """Whether a column with no repeated value could be what names the rows."""
    return _has(f"{_ID}|CODE|PATIENT|CAS|CASE|RECORD|ANONYMAT", heading)


def is_french(heading: str) -> bool:
    return _has(_FRENCH, heading)
