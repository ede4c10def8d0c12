//! Who is visiting, and which sessions are theirs.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::session::OpenRun;
use crate::error::{Error, Result};

const MOST_STUDENTS: usize = 100;
const LONGEST_NAME: usize = 24;
/// A student who has been silent this long loses the run, and gives way when the class is full.
const ABSENCE: Duration = Duration::from_secs(1200);
/// The sessions that the owner keeps, one for each open page. A student keeps one.
const OWNERS_SESSIONS: usize = 4;

/// 128 bits from the system's source of secrets.
pub(super) fn secret() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(Error::failure)?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

/// Compares in a time that does not tell where the two differ.
pub(super) fn is_secret(given: &str, secret: &str) -> bool {
    constant_time_eq::constant_time_eq(given.as_bytes(), secret.as_bytes())
}

/// Who has sent a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Visitor {
    /// The lecturer, or the one user of a viewer that is no classroom.
    Owner,
    /// A student, by a number that is never given twice.
    Student(u64),
}

struct Student {
    number: u64,
    name: String,
    key: String,
    seen: Instant,
}

#[derive(Default)]
pub(super) struct Classroom {
    students: Vec<Student>,
    /// Those used last come first.
    sessions: VecDeque<(u64, Visitor, Arc<OpenRun>)>,
    joined: u64,
    opened: u64,
}

impl Classroom {
    /// Admits a student, and returns the name as it will be shown and the key that the student's requests must carry.
    pub fn join(&mut self, name: &str) -> Result<(String, String)> {
        let is_visible = |c: &char| {
            !c.is_control() && !matches!(c, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
        };
        let name: String = name.chars().filter(is_visible).collect();
        let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
        if !(1..=LONGEST_NAME).contains(&name.chars().count()) {
            return Err(Error::input(format_args!("give a name of 1 to {LONGEST_NAME} letters")));
        }
        if self.students.len() == MOST_STUDENTS {
            self.students.retain(|student| student.seen.elapsed() < ABSENCE);
        }
        if self.students.len() == MOST_STUDENTS {
            return Err(Error::input(format_args!("the class is full, with {MOST_STUDENTS} students")));
        }
        let is_free = |name: &String| self.students.iter().all(|student| student.name != *name);
        let name = std::iter::once(name.clone())
            .chain((2..).map(|count| format!("{name} {count}")))
            .find(is_free)
            .unwrap_or(name);
        let key = secret()?;
        self.joined += 1;
        self.students.push(Student { number: self.joined, name: name.clone(), key: key.clone(), seen: Instant::now() });
        Ok((name, key))
    }

    /// The student whose key this is.
    pub fn recognise(&mut self, key: &str) -> Option<Visitor> {
        let student = self.students.iter_mut().find(|student| is_secret(key, &student.key))?;
        student.seen = Instant::now();
        Some(Visitor::Student(student.number))
    }

    pub fn name_of(&self, visitor: Visitor) -> Option<&str> {
        self.students
            .iter()
            .find(|student| Visitor::Student(student.number) == visitor)
            .map(|student| student.name.as_str())
    }

    /// The names of the students who are here.
    pub fn present(&self) -> impl Iterator<Item = &str> {
        self.students.iter().filter(|student| student.seen.elapsed() < ABSENCE).map(|student| student.name.as_str())
    }

    /// Keeps a new session, and returns its number. The visitor's oldest gives way, and so do those of absent students.
    pub fn add(&mut self, visitor: Visitor, session: Arc<OpenRun>) -> u64 {
        self.opened += 1;
        self.sessions.push_front((self.opened, visitor, session));
        let mut room = if visitor == Visitor::Owner { OWNERS_SESSIONS } else { 1 };
        let is_here = |visitor: Visitor| {
            let mut here = self.students.iter().filter(|student| student.seen.elapsed() < ABSENCE);
            visitor == Visitor::Owner || here.any(|student| Visitor::Student(student.number) == visitor)
        };
        self.sessions.retain(|(_, owner, session)| {
            let stays = is_here(*owner) && (*owner != visitor || room > 0);
            room -= usize::from(stays && *owner == visitor);
            if !stays {
                session.close();
            }
            stays
        });
        self.opened
    }

    /// A session of the visitor's own.
    pub fn session(&mut self, visitor: Visitor, number: Option<u64>) -> Result<Arc<OpenRun>> {
        let place = self.sessions.iter().position(|(known, owner, _)| Some(*known) == number && *owner == visitor);
        let place =
            place.ok_or_else(|| Error::input("this run has been closed to make room for newer ones; open it again"))?;
        self.sessions.make_contiguous()[..=place].rotate_right(1);
        Ok(self.sessions[0].2.clone())
    }
}
