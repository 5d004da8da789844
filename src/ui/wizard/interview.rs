//! Remembers the answers, so that a script that runs again asks only what is new.

use async_trait::async_trait;
use parking_lot::Mutex;
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::{mpsc, oneshot};

use crate::runtime::setup::{Guide, Halt, Question};

pub enum Turn {
    Say(String),
    Ask(Box<Question>, oneshot::Sender<SecretString>),
}

pub struct Interview {
    turns: mpsc::Sender<Turn>,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    answers: Vec<(&'static str, SecretString)>,
    /// The remembered questions that this run has passed, in order.
    passed: Vec<&'static str>,
    /// The answer that was last taken back, offered again.
    withdrawn: Option<(&'static str, SecretString)>,
    was_last_fleeting: bool,
}

impl Interview {
    pub fn new(turns: mpsc::Sender<Turn>) -> Self {
        Self { turns, memory: Mutex::default() }
    }

    pub fn restart(&self) {
        self.memory.lock().passed.clear();
    }

    /// Forgets the last answer. False if there is none.
    pub fn go_back(&self) -> bool {
        let Memory { answers, passed, withdrawn, .. } = &mut *self.memory.lock();
        let Some(last) = passed.pop() else { return false };
        *withdrawn = answers.iter().find(|(name, _)| *name == last).cloned();
        answers.retain(|(name, _)| passed.contains(name));
        true
    }

    /// After a failure, has the last question asked again.
    pub fn reopen_last(&self) {
        if !std::mem::take(&mut self.memory.lock().was_last_fleeting) {
            self.go_back();
        }
    }

    /// The first choices, for the heading.
    pub fn trail(&self) -> Vec<String> {
        let memory = self.memory.lock();
        let shown = memory.answers.iter().filter(|(name, _)| ["venue", "network", "method"].contains(name));
        shown.map(|(_, answer)| answer.expose_secret().to_owned()).collect()
    }
}

#[async_trait]
impl Guide for Interview {
    async fn ask(&self, mut question: Question) -> Result<SecretString, Halt> {
        let (name, is_fleeting) = (question.name, question.is_fleeting);
        let known = self
            .memory
            .lock()
            .answers
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(_, answer)| answer.clone());
        let answer = match &known {
            Some(answer) => answer.clone(),
            None => {
                if let Some((_, old)) =
                    self.memory.lock().withdrawn.take_if(|(withdrawn, _)| *withdrawn == name)
                {
                    question.suggestion = Some(old.expose_secret().to_owned());
                }
                let (reply, answer) = oneshot::channel();
                self.turns.send(Turn::Ask(Box::new(question), reply)).await.map_err(|_| Halt::Back)?;
                answer.await.map_err(|_| Halt::Back)?
            }
        };
        let mut memory = self.memory.lock();
        memory.was_last_fleeting = is_fleeting;
        if !is_fleeting && !memory.passed.contains(&name) {
            memory.passed.push(name);
            memory.answers.extend(known.is_none().then(|| (name, answer.clone())));
        }
        Ok(answer)
    }

    fn say(&self, text: String) {
        self.turns.try_send(Turn::Say(text)).ok();
    }
}
