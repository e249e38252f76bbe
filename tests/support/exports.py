"""A hypnogram as each program would export it. A writer takes the epochs' stages and their length, and gives text."""

from datetime import datetime, timedelta
from itertools import groupby

START = datetime(2024, 3, 4, 23, 51)
STAGES = ["W", "N1", "N2", "N3", "REM"]

# The stages, then the names of the columns: start, end, event, duration, stage, epoch.
LANGUAGES = {
    "german": (
        "Wach|Stadium 1|Stadium 2|Tiefschlaf|REM-Schlaf",
        "Anfangszeit|Endzeit|Ereignis|Dauer|Schlafstadium|Epoche",
    ),
    "french": (
        "Éveil|Stade 1|Stade 2|Sommeil lent profond|Sommeil paradoxal",
        "Heure de début|Heure de fin|Événement|Durée|Stade de sommeil|Époque",
    ),
    "spanish": (
        "Vigilia|Fase 1|Etapa N2|Sueño profundo|Sueño MOR",
        "Hora de inicio|Hora final|Evento|Duración|Fase del sueño|Época",
    ),
    "italian": (
        "Veglia|Stadio 1|Stadio N2|Fase 3|Sonno REM",
        "Ora di inizio|Ora fine|Evento|Durata|Stadio del sonno|Epoca",
    ),
    "dutch": (
        "Wakker|Stadium 1|Slaapstadium 2|Diepe slaap|REM-slaap",
        "Begintijd|Eindtijd|Gebeurtenis|Duur|Slaapstadium|Epoch",
    ),
    "portuguese": (
        "Vigília|Estágio 1|Estágio N2|Sono profundo|Sono REM",
        "Hora de início|Hora de término|Evento|Duração|Estágio do sono|Época",
    ),
}


def epochs(stages, seconds, words="W|N1|N2|N3|R"):
    """Each epoch's number from 1, onset, time of day and label."""
    spelled = dict(zip(STAGES, words.split("|"), strict=True))
    return [
        (at + 1, at * seconds, START + timedelta(seconds=at * seconds), spelled[one]) for at, one in enumerate(stages)
    ]


def runs(stages, seconds, words="W|N1|N2|N3|R"):
    """Each run's onset, end, time of day and label."""
    grouped = [list(run) for _, run in groupby(epochs(stages, seconds, words), key=lambda epoch: epoch[3])]
    return [(run[0][1], run[-1][1] + seconds, run[0][2], run[0][3]) for run in grouped]


def lines(title, rows):
    return "\n".join([*filter(None, [title]), *rows, ""])


def alice(stages, seconds):
    rows = epochs(stages, seconds, "WK|N1|N2|N3|REM")
    return lines("Epoch Number,Start Time,Sleep Stage", (f"{n},{at:%I:%M:%S %p},{one}" for n, _, at, one in rows))


def bids(stages, seconds):
    rows = [
        f"{on}\t{end - on}\tSleep stage {one}\t{STAGES.index(one) + 1}\t{on * 100}"
        for on, end, _, one in runs(stages, seconds, "|".join(STAGES))
    ]
    return lines("onset\tduration\ttrial_type\tvalue\tsample\n3.5\tn/a\tLights off\t9\t350", rows)


def bids_grouped(stages, seconds):
    rows = [f"{on}\t{seconds}\tsleep_stage\t{one}" for _, on, _, one in epochs(stages, seconds)]
    return lines("onset\tduration\ttrial_type\tvalue\n3.5\t2\tspindle\t1", rows)


def boas(stages, seconds):
    rows = [
        f"{on}\t{seconds}\t{on * 256 + 1}\t{(on + seconds) * 256}\t0\t{one}\t{n % 5}"
        for n, on, _, one in epochs(stages, seconds, "0|1|2|3|4")
    ]
    return lines("onset\tduration\tbegsample\tendsample\toffset\tstage_hum\tstage_ai", rows)


def domino(stages, seconds, words="Wake|N1|N2|N3|REM"):
    title = (
        f"Signal ID: SchlafProfil\\profil\nStart Time: {START:%m/%d/%Y %I:%M:%S %p}\nUnit: \nSignal Type: Discret\n"
        f"Events list: {words.replace('|', ',')}\nRate: {seconds} s\n"
    )
    return lines(title, (f"{at:%d.%m.%Y %H:%M:%S},000; {one}" for _, _, at, one in epochs(stages, seconds, words)))


def elan(stages, seconds):
    title = f"time_base {seconds:f}\nsampling_period 0.00390625\nepoch_nb {len(stages)}\nepoch_list"
    return lines(title, (one for *_, one in epochs(stages, seconds, "0|1|2|3|5")))


def gamma(stages, seconds):
    rows = (f"{n}\t{one}\t{n % 3}" for n, _, _, one in epochs(stages, seconds, "0|1|2|3|5"))
    return lines(f"Epoch length: {seconds} s\nEpoch\tUser-Defined Stage\tCAST-Defined Stage", rows)


def luna(stages, seconds):
    rows = (f"{one}\t.\t.\t{at:%H:%M:%S}\t+{end - on}\t." for on, end, at, one in runs(stages, seconds))
    return lines("# W\n# arousal | An event\nclass\tinstance\tchannel\tstart\tstop\tmeta", rows)


def luna_reduced(stages, seconds):
    return lines("arousal\t3.20\t9.00", (f"{one}\t{on:.2f}\t{end:.2f}" for on, end, _, one in runs(stages, seconds)))


def luna_epochs(stages, seconds):
    return lines("", (f"{one} e:{n}:{seconds} ." for n, _, _, one in epochs(stages, seconds)))


def mne_csv(stages, seconds):
    rows = (
        f"{datetime(1970, 1, 1) + timedelta(seconds=on)},{end - on}.0,{one}"
        for on, end, _, one in runs(stages, seconds)
    )
    return lines("onset,duration,description", rows)


def mne_text(stages, seconds):
    rows = (f"{on}.0,{end - on}.0,Sleep stage {one}" for on, end, _, one in runs(stages, seconds))
    return lines(f"# MNE-Annotations\n# orig_time : {START}\n# onset, duration, description\n1.5,2.0,BAD_blink", rows)


def noxturnal(stages, seconds, words="Wake|N1|N2|N3|REM", names="Start Time|End Time|Event|Duration|Sleep"):
    def row(at, length, event, stage):
        return f"{at:%d/%m/%Y %H:%M:%S},{at + timedelta(seconds=length):%d/%m/%Y %H:%M:%S},{event},{length},{stage}"

    rows = [row(at, seconds, one, one) for _, _, at, one in epochs(stages, seconds, words)]
    rows += [row(at + timedelta(seconds=3), 11, "Desat", one) for _, _, at, one in epochs(stages, seconds, words)[::2]]
    return lines(",".join(names.split("|")[:5]) + "\n[],[],[],[s],[]", rows)


def numbered(stages, seconds, words, names):
    start, *_, stage, epoch = names.split("|")
    return lines(
        f"{epoch};{start};{stage}", (f"{n};{at:%H:%M:%S};{one}" for n, _, at, one in epochs(stages, seconds, words))
    )


def philips(stages, seconds):
    changes = runs(stages, seconds, "Wake|NonREM1|NonREM2|NonREM3|REM")
    return (
        '<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd"><Acquisition><Sessions><Session>'
        f"<RecordingStart>{START.isoformat()}</RecordingStart><Duration>{len(stages) * seconds}</Duration>"
        '</Session></Sessions></Acquisition><ScoringData><Events><Event Type="Hypopnea" Start="30" Duration="30"/>'
        '</Events><StagingData><MachineStaging><NeuroAdultAASMStaging><Stage Type="NonREM2" Start="0"/>'
        "</NeuroAdultAASMStaging></MachineStaging><UserStaging><NeuroAdultAASMStaging>"
        + "".join(f'<Stage Type="{one}" Start="{on}"/>' for on, _, _, one in changes)
        + '</NeuroAdultAASMStaging><NeuroRKStaging><Stage Type="NotScored" Start="0"/></NeuroRKStaging>'
        "</UserStaging></StagingData></ScoringData></PatientStudy>"
    )


def profusion(stages, seconds):
    body = "".join(f"<SleepStage>{one}</SleepStage>" for *_, one in epochs(stages, seconds, "0|1|2|3|5"))
    return f"<CMPStudyConfig><EpochLength>{seconds}</EpochLength><SleepStages>{body}</SleepStages></CMPStudyConfig>"


def nsrr(stages, seconds):
    event = (
        "<ScoredEvent><EventType>{}</EventType><EventConcept>{}</EventConcept>"
        "<Start>{}</Start><Duration>{}</Duration></ScoredEvent>"
    )
    body = "".join(
        event.format("Stages|Stages", f"Stage {one} sleep|{one}".replace("Stage 5", "REM"), on, end - on)
        for on, end, _, one in runs(stages, seconds, "0|1|2|3|5")
    )
    start = event.format("", "Recording Start Time", 0, 9)
    return f"<PSGAnnotation><ScoredEvents>{start}{body}</ScoredEvents></PSGAnnotation>"


def remlogic(stages, seconds, words="W|S1|S2|S3|R", names="Time||Event|Duration|Sleep Stage"):
    time, _, event, duration, stage = names.split("|")[:5]
    title = "RemLogic Event Export\nPatient:\tN 1\nRecording Date:\t04/03/2024\n\nEvents Included:\nSLEEP-S0\n\n"
    rows = [
        f"{one}\tLeft\t{at:%H:%M:%S}\tSLEEP-{code}\t{seconds}\n"
        f"{one}\tLeft\t{at + timedelta(seconds=4):%H:%M:%S}\tMCAP-A1\t6"
        for (_, _, at, one), (*_, code) in zip(
            epochs(stages, seconds, words), epochs(stages, seconds, "S0|S1|S2|S3|REM"), strict=True
        )
    ]
    return lines(f"{title}{stage}\tPosition\t{time} [hh:mm:ss]\t{event}\t{duration}[s]", rows)


def remlogic_xml(stages, seconds):
    event = "<Event><Type>SLEEP-{}</Type><StartTime>{:%FT%T.%f}</StartTime><StopTime>{:%FT%T.%f}</StopTime></Event>"
    rows = epochs(stages, seconds, "S0|S1|S2|S3|REM")
    body = "".join(event.format(one, at, at + timedelta(seconds=seconds)) for _, _, at, one in rows)
    return f"<EventExport><Events>{body}</Events></EventExport>"


def snooz(stages, seconds):
    rows = (f"stage\t{one}\t{on}\t{seconds}\t[]" for _, on, _, one in epochs(stages, seconds, "0|1|2|3|5"))
    return lines(
        "group\tname\tstart_sec\tduration_sec\tchannels\ncycle\t1\t0\t60\t[]\nspindle\ta4\t3.1\t0.8\t['C3']", rows
    )


def spisop(stages, seconds):
    return lines(
        f"# {seconds}-second epochs", (f"{one}\t{n % 2}" for n, _, _, one in epochs(stages, seconds, "0|1|2|3|5"))
    )


def twin(stages, seconds):
    rows = (f"{at:%H:%M:%S}.00\tSTAGE - {one}" for _, _, at, one in epochs(stages, seconds))
    return lines(f"{START:%H:%M:%S}.00\tSTART RECORDING", rows)


def usleep(stages, seconds):
    rows = (one for *_, one in epochs(stages, seconds, "Wake|N1|N2|N3|REM"))
    return lines(f"EPOCH={seconds}.0s\nSTART={START:%Y/%m/%d-%H:%M:%S} UTC", rows)


def visbrain(stages, seconds):
    rows = (f"{one}\t{end}.0" for _, end, _, one in runs(stages, seconds, "Wake|N1|N2|N3|REM"))
    return lines(f"*Duration_sec\t{len(stages) * seconds}\n*Datafile\tnight.edf", rows)


def wonambi(stages, seconds):
    epoch = "<epoch><epoch_start>{}</epoch_start><epoch_end>{}</epoch_end><stage>{}</stage></epoch>"
    body = "".join(
        epoch.format(on, on + seconds, one) for _, on, _, one in epochs(stages, seconds, "Wake|NREM1|NREM2|NREM3|REM")
    )
    unused = f'<rater name="Ben"><stages>{epoch.format(0, seconds, "Unknown")}</stages></rater>'
    return f'<annotations version="5">{unused}<rater name="Anna"><stages>{body}</stages></rater></annotations>'


def wonambi_csv(stages, seconds):
    rows = (
        f"{at:%H:%M:%S},{on},{on + seconds},{one}"
        for _, on, at, one in epochs(stages, seconds, "Wake|NREM1|NREM2|NREM3|REM")
    )
    return lines("Wonambi v7.11\nclock start time,start,end,stage", rows)


def _translated(writer, *words):
    return lambda stages, seconds: writer(stages, seconds, *words)


_ENGLISH = (alice, bids, bids_grouped, boas, domino, elan, gamma, luna, luna_reduced, luna_epochs, mne_csv, mne_text)
_ENGLISH += (noxturnal, nsrr, philips, profusion, remlogic, remlogic_xml, snooz, spisop, twin, usleep, visbrain)
WRITERS = {writer.__name__: writer for writer in (*_ENGLISH, wonambi, wonambi_csv)}
for _language, (_words, _names) in LANGUAGES.items():
    WRITERS[f"domino_{_language}"] = _translated(domino, _words)
    WRITERS |= {
        f"{one.__name__}_{_language}": _translated(one, _words, _names) for one in (noxturnal, numbered, remlogic)
    }
