//! A broker for one publisher, written from the specifications of MQTT 3.1.1 and 5. It tells on its client.

use std::collections::HashMap;
use std::io::{self, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::Value;

use super::eventually;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Mood {
    #[default]
    Working,
    RefusingLogins,
    /// It accepts a connection, and then acknowledges nothing.
    Stalled,
}

#[derive(Default)]
pub struct Record {
    pub mood: Mood,
    /// Topics that start like this are dropped, which MQTT 5 tells in a receipt.
    pub forbidden: Option<&'static str>,
    /// It hangs up on a SUBSCRIBE.
    pub forbids_subscribing: bool,
    /// The CONNECT packets, as text.
    pub greetings: Vec<String>,
    pub retained: HashMap<String, String>,
    /// Topic, payload, and the expiry in seconds.
    pub messages: Vec<(String, String, Option<u32>)>,
    /// Packets that are no CONNECT, PUBLISH, SUBSCRIBE, PINGREQ or DISCONNECT.
    pub others: usize,
    pub disconnects: usize,
    clients: Vec<TcpStream>,
}

pub struct Broker {
    port: u16,
    record: Arc<Mutex<Record>>,
}

impl Broker {
    pub fn new(mood: Mood) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let record = Arc::new(Mutex::new(Record { mood, ..Record::default() }));
        let broker = Self { port: listener.local_addr().unwrap().port(), record: Arc::clone(&record) };
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                record.lock().unwrap().clients.push(client.try_clone().unwrap());
                let _ = attend(&client, &record);
            }
        });
        broker
    }

    /// The layout's table, with the topic `t`.
    pub fn table(&self, more: &str) -> String {
        format!("[mqtt]\nbroker = 'mqtt://127.0.0.1:{}'\ntopic = 't'\n{more}\n", self.port)
    }

    pub fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap()
    }

    /// Drops its client and forgets what it retained.
    pub fn restart(&self, mood: Mood) {
        let mut record = self.record();
        record.clients.drain(..).for_each(|client| drop(client.shutdown(Shutdown::Both)));
        (record.mood, record.retained) = (mood, HashMap::new());
    }

    #[track_caller]
    pub fn await_status(&self, word: &str) {
        eventually(|| self.record().retained.get("t/status").filter(|status| *status == word).map(drop));
    }

    #[track_caller]
    pub fn await_state(&self, topic: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(|| serde_json::from_str(self.record().retained.get(topic)?).ok().filter(&wanted))
    }

    /// Every payload of the topic so far.
    pub fn all(&self, topic: &str) -> Vec<Value> {
        let record = self.record();
        record
            .messages
            .iter()
            .filter(|sent| sent.0 == topic)
            .map(|sent| serde_json::from_str(&sent.1).unwrap())
            .collect()
    }
}

fn attend(mut client: &TcpStream, record: &Mutex<Record>) -> io::Result<()> {
    let (mut input, mut is_five, mut subscribed) = (BufReader::new(client), false, Vec::new());
    loop {
        let (first, body) = packet(&mut input)?;
        let mut record = record.lock().unwrap();
        match first >> 4 {
            _ if record.clients.is_empty() => return Ok(()),
            1 => {
                is_five = body[6] == 5;
                record.greetings.push(String::from_utf8_lossy(&body).into());
                let refuses = u8::from(record.mood == Mood::RefusingLogins);
                let (five, three) = ([0x20, 3, 0, refuses * 0x86, 0], [0x20, 2, 0, refuses * 4]);
                client.write_all(if is_five { &five } else { &three })?;
            }
            _ if record.mood == Mood::Stalled => {}
            3 => {
                let (topic, rest) = body[2..].split_at(u16::from_be_bytes([body[0], body[1]]).into());
                let (id, rest) = rest.split_at(if first & 6 == 0 { 0 } else { 2 });
                let (properties, payload) = rest.split_at(if is_five { 1 + usize::from(rest[0]) } else { 0 });
                let expiry =
                    properties.strip_prefix(&[5, 2]).map(|bytes| u32::from_be_bytes(bytes.try_into().unwrap()));
                let [topic, payload] = [topic, payload].map(|text| String::from_utf8(text.into()).unwrap());
                let is_forbidden = record.forbidden.is_some_and(|start| topic.starts_with(start));
                match *id {
                    [high, low] if is_forbidden && is_five => client.write_all(&[0x40, 3, high, low, 0x87])?,
                    [high, low] => client.write_all(&[0x40, 2, high, low])?,
                    _ => {}
                }
                if is_forbidden {
                    continue;
                }
                if subscribed.contains(&topic) {
                    // Without its payload, so that one byte holds the length.
                    let named = &body[..2 + topic.len()];
                    client.write_all(&[&[0x30, u8::try_from(named.len()).unwrap()], named].concat())?;
                }
                if first & 1 == 1 {
                    record.retained.insert(topic.clone(), payload.clone());
                    record.retained.retain(|_, payload| !payload.is_empty());
                }
                record.messages.push((topic, payload, expiry));
            }
            8 if record.forbids_subscribing => return client.shutdown(Shutdown::Both),
            8 => {
                subscribed.push(String::from_utf8(body[4..body.len() - 1].into()).unwrap());
                client.write_all(&[0x90, 3, body[0], body[1], 0])?;
            }
            12 => client.write_all(&[0xD0, 0])?,
            14 => record.disconnects += 1,
            _ => record.others += 1,
        }
    }
}

fn packet(input: &mut impl Read) -> io::Result<(u8, Vec<u8>)> {
    let mut byte = || {
        let mut one = [0];
        input.read_exact(&mut one).map(|()| one[0])
    };
    let (first, mut length) = (byte()?, 0);
    for shift in [0, 7, 14, 21] {
        let digit = byte()?;
        length |= usize::from(digit & 0x7F) << shift;
        if digit < 0x80 {
            break;
        }
    }
    let mut body = vec![0; length];
    input.read_exact(&mut body).map(|()| (first, body))
}
