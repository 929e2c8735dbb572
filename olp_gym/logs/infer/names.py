"""What the header of a column suggests. Each pattern is searched in the header's `words`."""

import re


def words(name: str) -> str:
    """A header in lower case, with a space between its words: `creationTime` and `creation_time` are alike."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()


_EVENT = (
    r"(?:creat(?:e|ed|ion)|delet(?:e|ed|ion)|schedul(?:e|ed)|submi(?:t|tted|ssion)|start(?:ed)?|begin|end(?:ed)?|stop"
    r"|finish(?:ed)?|complet(?:ed|ion)|arriv(?:e|ed|al)|depart(?:ure)?|check ?(?:in|out)|book(?:ed|ing)|reservation"
    r"|order(?:ed)?|purchase|event|click|impression|conversion|updated?|modified|released?|launch|due|pick ?up"
    r"|drop ?off|expir(?:y|es|ation)|(?:en)?queued|eligible|cancell?(?:ed|ation)"
    r"|log|unix|epoch|utc|local|sent|sold|paid)"
)
_CALENDAR = r"(?:year|yr|quarter|month|week|day|weekday|hour|minute)"
_THING = (
    r"(?:user|job|task|pod|node|machine|vm|tenant|customer|client|guest|order|booking|hotel|room|product|item|store"
    r"|campaign|advertiser|publisher|creative|ad|site|app|device|session|request|bid|auction|slot|group|instance)"
)
_SCALE = r"(?: (?:s|sec|secs|seconds|ms|us|ns|utc))?"

ID = re.compile(
    r"\b(ids?|uuid|guid|index|idx|unnamed|zip|postcode)\b|\b(no|nr|number|key|code|ref)$"
    r"|^(row|line|order|booking|request|job|user|customer|item|record)? ?(id|num|)$"
    r"|^(seq|sequence|rank|serial|i|t|step)$"
)
DATE = re.compile(
    r"\b(date|datetime|timestamp|ts)\b|\w (at|on)$|^(time|day|weekday|week|month|year|hour|period|epoch)$"
)
MAYBE_COUNT = re.compile(rf"(?<!s)(?<!u)s (no|nr|number)$|^(?!.*(ed|{_EVENT}|date) (at|on)$).*\w (at|on)$")
"""Like an id or a date, but also like `rooms_no` or `carry_on`."""
NUMBERED = re.compile(r"\w (no|nr|number)$")
MOMENT = re.compile(
    rf"(\b|^gmt ?){_EVENT} ?(time|date|dt|ts|{_CALENDAR}){_SCALE}$|\btime ?(of )?{_EVENT}$|time ?stamp|^gmt \w+$"
    rf"|\b(day|week|hour|month|time) ?of ?(the )?(day|week|month|year)$|\b(week|day) ?num$|^(dow|doy|[cm]time|dt)$"
    r"|^(datum|fecha|jahr|monat|année|annee|mois|año|mes|zeitstempel|uhrzeit|yr|yyyy|yyyymm|yyyymmdd)$"
)
MAYBE_MOMENT = re.compile(rf"^(?!(order|booking|reservation|impression|click|conversion)$){_EVENT}{_SCALE}$|deadline")
TIME = re.compile(rf"(time|zeit|clock|tick|when){_SCALE}$|^time\b")
CALENDAR = re.compile(rf"(?<!per )\b{_CALENDAR}$")
CODE = re.compile(rf"\b(zip ?code|post(al)? ?code|plz|phone|sku|isbn|ean|hash|[upg]id|{_THING}id)$")
FLAG = re.compile(r"^(is|was) \w|\bflag$")
TRAIT = re.compile(
    r"\b(lead ?time|status|type|category|priority|qos|(scheduling|priority|fare) class|segment|gender|age|rating"
    r"|score|stars|p?ctr|p?cvr|probability|lat|latitude|lon|lng|longitude|version|slot ?(width|height))$"
    r"|^(class|region|country|city|state|zone|channel|queue|partition|label|click|clicked|converted|cancell?ed)$"
    r"|\b(pos|position|(ad ?)?exchange)$|\b(time|days|hours) since\b|^(cat ?\d+|conversion)$"
    r"|^(has|previous|repeated) \w|^(wait(ing)? ?time|days in waiting list|booking changes)$"
)
"""Says something about a request that it does not use up."""
OWNER = re.compile(rf"^({_THING}|agent|company|account)$")
AMOUNT = re.compile(
    r"\b(v?cpus?|gpus?|cores?|mem|memory|ram|disk|storage|bandwidth|bytes|[kmgt]i?b|rooms|seats|beds|nights|weight|kg"
    r"|volume|size|energy|power|kwh|qty|quantity|units|amount|demand|usage|cost|spend|budget|hours|duration|tokens"
    r"|labou?r|resource|calories)\d*\b|\b(cpu|gpu|run|wall|machine|processing|service|man|person) ?(time|hour|day)$"
)
