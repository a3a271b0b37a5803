"""The same three invented pings of tag 11 in each layout, and a receiver's events."""

import io
import zipfile

import pandas as pd

CLOCKS = ["10:00:05", "10:01:35", "10:03:00"]
TIMES = [pd.Timestamp(f"2020-03-14 {clock}Z") for clock in CLOCKS]


def table(head, row, foot=""):
    return "\n".join([head, *(row.format(clock) for clock in CLOCKS), foot])


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


STAMP = "Device Time (UTC),Time,Time Offset (h),Time Correction (s),Model,Serial Number"
DET_2 = (
    f"{STAMP},Channel,Detection Type,Full ID,ID,Raw Data,Transmitter Serial,Signal Strength (dB),"
    "Noise (dB),Gain (dB),Quality Score,Station Name,Latitude,Longitude,GPS HDOP"
)
# The corrected time is a day off, so that a test fails if it is used.
PING = "2020-03-14 {0}.25,2020-03-15 {0},,0.5,VR2Tx-69,480001"
PING_2 = f"{PING},1,PPM,A69-9002-11,11,40,,,,,,North,27.4,-82.6,"


def record(kind, time, rest=""):
    return f"{kind},2020-{time},2020-{time},,0,VR2Tx-69,480001,{rest}\n"


FATHOM_1 = table(
    "VEMCO DATA LOG,1.0.0,vdat\nRECORD TYPE,FIELD,FIELD,FIELD\n"
    f"CFG_TRANSMITTER_DESC,{STAMP},Transmission Type,Full ID,ID\n"
    f"DET_DESC,{STAMP},Detection Type,Full ID,ID,Signal Strength (dB),Noise (dB),Quality Score,"
    "Decoder,Sensor Value,Sensor Unit\n"
    f"EVENT_DESC,{STAMP},Event Type,Event Details\n"
    f"EVENT_INIT_DESC,{STAMP},Firmware Version\n"
    f"EVENT_OFFLOAD_DESC,{STAMP},Memory Remaining (%)\n"
    f"HEALTH_VR2TX_DESC,{STAMP},Memory Remaining (%)\n"
    + record("EVENT_INIT", "03-13 09:00:00", "5.1")
    + record("CFG_TRANSMITTER", "03-13 09:00:10", "PPM,A69-1601-60001,60001")
    + record("HEALTH_VR2TX", "03-14 00:00:00", "0.5").rstrip(),
    f"DET,{PING},PPM,A69-9002-11,11,,,,,4.5,m",
    record("EVENT_OFFLOAD", "03-16 12:00:00", "0"),
)
FATHOM_2 = table(
    f"VEMCO DATA LOG,2.0.0,vdat\nRECORD TYPE,FIELD,FIELD\nDET_DESC,{DET_2}\n"
    f"DET_SENS_DESC,{DET_2},Transmitter Type,Sensor Function,Sensor Value,Sensor Unit",
    f"DET,{PING_2}\nDET_SENS,{PING_2},V13P,Depth,4.5,m",
)
LOTEK_TEXT = table(
    "WHS FSK Receiver Data File\n\nReceiver Configuration:\nSerial Number:   WHS4K-1900001\n\n"
    "Receiver Settings:\nGMT Correction:  00:00\n\nDecoded Tag Data:\n"
    f"Date      Time          TOA    Tag ID   Type   Value   Power\n{'=' * 60}",
    "03/14/20  {}  0.25000        11      P     4.5      30",
    "\nReceiver Sensor Messages:\nDate      Time      Sensor   Temp\n03/14/20  11:00:00  T  1500\n",
)
VUE_EVENTS = (
    "Date and Time (UTC),Receiver,Description,Data,Units\n"
    "2020-03-13 09:00:00,VR2W-100001,Initialization,,\n"
    "2020-03-13 09:00:00,VR2W-100001,Study description,stop when memory full,\n"
    "2020-03-14 00:00:00,VR2W-100001,Memory Capacity,10.0,%\n"
    "2020-03-14 00:00:00,VR2W-100001,Daily Pings,100,\n"
    "2020-03-14 00:00:00,VR2W-100002,Battery,3.5,V\n"
    "2020-03-15 00:00:00,VR2W-100001,Battery,3.5,V\n"
    "2020-03-15 00:00:00,VR2W-100001,Memory Capacity,100.0,%\n"
    "2020-03-15 12:00:00,VR2W-100001,Data Upload,log.vrl,\n"
)
LOGS = {
    "fathom_1": FATHOM_1,
    "fathom_2": FATHOM_2,
    "fathom_split": table(f"VEMCO DATA LOG,2.0.0,vdat\n\nDET_DESC,{DET_2}", f"DET,{PING_2}"),
    "fathom_split_untyped": table(f"VEMCO DATA LOG,2.0.0,vdat\n\n{DET_2}", PING_2),
    "glatos": table(
        "animal_id,detection_timestamp_utc,transmitter_codespace,transmitter_id,sensor_value,"
        "sensor_unit,deploy_lat,deploy_long,receiver_sn,utc_release_date_time,station",
        "7,2020-03-14 {},A69-9002,11,4.5,m,27.4,-82.6,480001,2020-01-01 12:00:00,BAY-001",
    ),
    "otn_matched": table(
        "collectionCode,catalogNumber,station,receiver,tagName,codeSpace,sensorRaw,sensorValue,"
        "sensorUnit,dateCollectedUTC,decimalLongitude,decimalLatitude,citation\n"
        'P,P-7,"Dock, east",release,A69-9002-11,,,,,2020-01-01 00:00:00,-82.6,27.4,',
        'P,P-7,B1,480001(lost/found),A69-9002-11,A69-9002,40,4.5,m,2020-03-14 {},-82.6,27.4,"A, B"',
    ),
    "otn_matched_old": table(
        "collectioncode,catalognumber,station,receiver,tagname,sensorraw,sensorvalue,sensorunit,"
        "datecollected,timezone,longitude,latitude",
        "P,P-7,B1,480001,A69-9002-11,40,NA,NA,2020-03-14 {},UTC,-82.6,27.4",
    ),
    "otn_qualified": table(
        "basisOfRecord,dateCollectedUTC,tagName,catalogNumber,station,receiverSerial,sensorRaw",
        "MachineObservation,2020-03-14T{}Z,A69-9002-11,A69-9002-11-1,B1,480001,NA",
    ),
    "otn_qualified_old": table(
        "basisofrecord,datecollected,timezone,fieldnumber,catalognumber,station,collectornumber",
        "MachineObservation,2020-03-14T{}Z,UTC,A69-9002-11,A69-9002-11-1,B1,480001",
    ),
    "etn": table(
        "detection_id,date_time,tag_serial_number,acoustic_tag_id,animal_project_code,animal_id,"
        "receiver_id,station_name,sensor_value,sensor_unit",
        "1,2020-03-14T{}Z,1200001,A69-9002-11,bay,7,VR2Tx-480001,B1,4.5,m",
    ),
    "etn_2020": table(
        "pk,date_time,receiver_id,tag_id,animal_id,animal_project_code",
        "1,2020-03-14T{}Z,VR2Tx-480001,A69-9002-11,7,bay",
    ),
    "imos": table(
        "detection_datetime,transmitter_id,tag_id,station_name,receiver_id,receiver_name,"
        "transmitter_sensor_value,transmitter_sensor_unit",
        "2020-03-14T{}Z,A69-9002-11,9001,B1,9002,VR2Tx-480001,40,ADC",
    ),
    "actel": table(
        "Timestamp,Receiver,CodeSpace,Signal,Sensor.Value,Sensor.Unit",
        "2020-03-14 {},480001,A69-9002,11,4.5,m",
    ),
    "thelma": table(
        "Date and Time (UTC), Unix Timestamp (UTC), ID, Data, Protocol, SNR, Receiver",
        "2020-03-14T{}.250Z,1584180000.25,11,40,S256-69kHz,10,000301",
    ),
    "thelma_old": table(
        "Date and Time (UTC),TBR Serial Number,Millisecond,CodeType,Id,Data",
        "2020-03-14 {},301,250,S256,11,40",
    ),
    # 14 March 2020 is day 43904, and 10:00:05 is 36,005 of its 86,400 seconds.
    "lotek": "Time, Fraction, Decimal ID, Hexadecimal ID, Power\n"
    + "".join(f"{43904 + s / 86400:.7f},  0.25000, 11,  B,  30\n" for s in (36005, 36095, 36180)),
    "lotek_text": LOTEK_TEXT,
}
