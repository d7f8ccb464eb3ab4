"""Each signal's names in English, German, French, Spanish, Portuguese, Turkish and Chinese.

These are patterns for a heading without case, accents, spaces and punctuation. All of a heading must be
explained by a name and by words that do not change its meaning, so "Available power" and "Mast wind speed"
match nothing. A signal's names are listed best first.
"""

MEAN = (
    "average|avg|ave|ava|mean|mittelwert|mittel|mittlere|ø|moyenne|moy|media|medio|med|promedio|prom|"
    "ortalama|ort|平均值|平均|均值|10m(?:in|inutes?)?|10分钟|actual|measured|istwert|实时|实际|瞬时|value|val|pv|fcv"
)
_OWN = "(?:wind)?turbine|turbina?|wtg|wec|wea|nacelle|nac|gondel|gondola|nacele|nasel|机舱|风机|机组"
_LINK = "de|du|del|da|do|la"
NEUTRAL = f"{MEAN}|{_OWN}|{_LINK}"
"""Words that may stand before or after the name of a measured signal."""

_L = f"(?:moyenne|media)?(?:{_LINK}){{0,2}}"
_WIND = (
    f"(?:amb|ambient|anemometer)?(?:wi?nd(?:speed|spd|velocity|geschw(?:indigkeit)?)|vitesse{_L}vent|"
    f"vel(?:ocidade?)?{_L}vi?ento|ruzgarhizi?|风速|wspd|wdspd|ws|vwind)"
)
_BARE_WIND = "wind|vent|vi?ento|ruzgar"
_ACTIVE = (
    "(?:active?|act|real)(?:power|pwr|pow)|poweractive|wirkleistung|puissanceactive|pot(?:encia)?ac?tiva|"
    "aktifguc|有功功率|有功"
)
_POWER = "power|pwr|leistung|puissance|potencia|guc|功率"
_ANY_POWER = f"(?:{_ACTIVE}|{_POWER})"
_AT_GRID = "(?:grid|lv|net|electrical|output|generated|produced|电网|发电机|网侧|输出|发电)?"
_LIMIT = (
    "setpoint|setpt|sp|limit(?:ation)?|reference|ref|sollwert|begrenzung|siniri|limiti|设定值?|给定值?|限值"
)
_ENERGY = (
    "energy|energie|energia|enerji|production|produktion|produccion|producao|ertrag|uretimi?|yield|发电量"
)
_MADE = (
    "(?:active?|ac?tiva|aktif|wirk|export(?:ed)?|prod(?:uced|uction|uite|ucida|uzida)?|generated|gerada|"
    "uretimi)"
)
_COUNTER = (
    "total|cumulative|cumulee|accumulated|acumulada|lifetime|counter|zahler(?:stand)?|compteur|toplam|累计|总"
)
_OUTSIDE = "ambiente?|ambiante|amb|outdoor|outside|external|exterieure?|exterior|externa|ext|air|environment"
_TEMPERATURE = "temperatur[ea]?|temp|tmp"
_DIRECTION = f"(?:wi?nddir(?:ection)?|windrichtung|dire(?:ction|ccion|c?cao){_L}vi?ento?|ruzgaryonu|风向角?)"
_RELATIVE = "(?:relative?|relativa|rel|bagil|相对)"
_PITCH = (
    "(?:(?:blades?)?[a1]?pitch[a1]?(?:angle|position|pos|winkel|acisi)?|blade[a1]?angle|"
    f"(?:rotor)?blattwinkel|angle{_L}(?:calage|pales?|pitch)|angulo{_L}(?:pass?o|palas?|pas?|pitch)|"
    f"kanatacisi|桨距角|(?:桨叶|叶片|变桨)1?角度)"
)
_STD = "(?:std|stdd?ev|sd|standarddeviation|standardabweichung|ecarttype|标准差)"
_MIN = "(?:min|minimum|minimale?|minima|最小值?)"

MEASURED = {
    "wind_speed": (_WIND, _BARE_WIND),
    "power": (
        f"{_AT_GRID}(?:{_ACTIVE})(?:output)?",
        f"{_AT_GRID}(?:{_POWER})(?:output|generated|produced)?",
        "p",
    ),
    "energy": (
        f"{_MADE}?(?:{_ENERGY}){_MADE}{{0,2}}",
        f"(?:{_COUNTER})?{_L}{_MADE}?(?:{_ENERGY}){_MADE}{{0,2}}(?:{_COUNTER})?|zahlerstand",
    ),
    "temperature": (
        f"(?:{_OUTSIDE})(?:air)?(?:{_TEMPERATURE})|(?:{_TEMPERATURE})(?:{_OUTSIDE}|aussen)|tamb|"
        "(?:aussen|umgebungs)temp(?:eratur)?|(?:dis|ortam|disortam|hava)sicaklik|(?:ortam|disortam|"
        "hava)sicakligi|(?:环境|舱外|室外)温度",
    ),
    "pitch": (f"{_PITCH}(?:blade)?[a1]?", f"{_PITCH}(?:blade)?[bc23]"),
    "wind_direction": (f"(?:absolute|绝对)?{_DIRECTION}(?:absolute|abs)?", "wdir|wd"),
    "wind_speed_std": (f"(?:{_WIND}|{_BARE_WIND}){_STD}|{_STD}{_L}{_WIND}",),
    "wind_speed_min": (f"(?:{_WIND}|{_BARE_WIND}){_MIN}|{_MIN}{_WIND}",),
    "power_limit": (
        f"{_ANY_POWER}(?:{_LIMIT}){{1,2}}|(?:setpoint|limite?|consigne|consigna|soll){_L}{_ANY_POWER}|"
        "leistungs(?:sollwert|begrenzung|vorgabe)|wirkleistungs(?:sollwert|begrenzung)|"
        "curtailment(?:setpoint|limit)|限功率值",
    ),
    "rotor_speed": (
        f"rotor(?:speed|spd|rpm|drehzahl|hizi|devri)|drehzahlrotor|(?:vitesse|velocidade?|rotacao){_L}rotor|"
        "(?:叶轮|风轮|转子)转速",
    ),
    "vane": (
        f"(?:wind)?vane(?:angle|position)?|{_RELATIVE}{_DIRECTION}|{_DIRECTION}{_RELATIVE}|"
        "yaw(?:error|misalignment|deviation)|windfahne|girouette|veleta|对风角度?|偏航误差",
    ),
}
"""Signals that a turbine measures. `NEUTRAL` words may surround these names."""

_NUMBER = "(?:id|name|no|nr|number|nummer|adi)"
DATES = "date|datum|fecha|data|tarih|日期"
CLOCKS = "time|timeofday|uhrzeit|zeit|heure|hora|saat|时间|tmstamp"
EXACT = {
    "turbine": (
        *("turbineid", "assetid", "turbinename", "windturbine", "wtg", "wtgid", "wtgname", "turbineno"),
        f"(?:windturbine|turbine|turbina?|turb|wtg|wec|wea|anlagen?|eolienne|aerogen?erador|"
        f"aerogerador){_NUMBER}?",
        "device(?:name|id)?|maquina",
        "(?:风机|机组)(?:编号|名称|号)?",
    ),
    "timestamp": (
        "datetime",
        "t?timestamp|zeitstempel|zeitpunkt|datum(?:uhr)?zeit|horodatage|date(?:et)?heure|fechay?hora|"
        "datae?hora|tarihsaat|zaman|(?:日期|统计|采集|数据|记录)时间|时间戳",
        DATES,
        "time",
        CLOCKS,
        "ts|starttime|periodstart",
    ),
    "time_of_day": (CLOCKS,),
    # With no word like "outside", a temperature is the air's only if nothing else is said of it.
    "temperature": (f"(?:{MEAN})?(?:{_TEMPERATURE}|sicaklik|温度)(?:{MEAN})?",),
    "status": (
        "(?:turbine|wtg|operating|operational|operation)(?:state|status|mode)(?:code)?|betriebs(?:zustand|"
        "status)|(?:风机|机组|运行)状态",
        "status|state|statuscode|zustand|etat|estado|durum|状态",
    ),
    "message": (
        "(?:status|alarm|event|error|fault)?(?:message|text|description)|(?:status)?meldung|meldetext|"
        "beschreibung|libelle|descripcion|descricao|aciklama|(?:故障|状态)?描述",
    ),
    "code": ("(?:alarm|event|error|fault)(?:code|no|id|number)|code|fehlercode|codigo|故障代?码",),
    "event_start": (
        "(?:event|alarm)?(?:start|begin)(?:date)?(?:time)?|from|beginn|von|debut|inicio|baslangic|开始时间",
    ),
    "event_end": ("(?:event|alarm)?(?:end|stop)(?:date)?(?:time)?|to|ende|bis|fin|fim|bitis|结束时间",),
    "tag": (
        "(?:tag|point|pipoint|signal|variable|channel|parameter|item|attribute)(?:name|id|path)?|测点名?称?",
        "metric|sensor|measurement|path|name",
    ),
    "value": ("value|val|reading|wert|valeur|valor|deger|数?值", "avg|average|mean"),
    "quality": ("opcquality", "(?:data)?quality(?:code|flag)?|good|qualitat|qualite|calidad|qualidade|质量"),
    "unit": ("units?|uom|eng(?:ineering)?units?|unitsabbreviation|einheit|unite|unidade?|单位",),
}
"""Columns that are known by these names alone."""

TURBINE_TABLE = {
    "name": ("Title", "Name"),
    "alias": ("Alternative Title", "Station ID"),
    "farm": ("Wind Farm",),
    "rated_power": ("Rated power", "Nominal power"),
    "hub_height": ("Hub height",),
    "elevation": ("Elevation", "Altitude"),
}
