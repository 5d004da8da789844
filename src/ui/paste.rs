//! Tells a paste from typing on Windows, where both arrive as keys. Taken for keys, a paste could
//! pass a review, or answer several of the wizard's questions.

use std::io;

use crossterm::event::{Event, KeyCode, KeyEventKind, KeyModifiers};
use futures_util::future::poll_immediate;
use futures_util::{Stream, StreamExt};

/// `first`, or a paste if more text is waiting behind it: nobody types that fast. It never waits.
pub async fn gather(first: Event, events: &mut (impl Stream<Item = io::Result<Event>> + Unpin)) -> Event {
    let Some(mut text) = character(&first).map(String::from) else { return first };
    while let Some(Some(Ok(next))) = poll_immediate(events.next()).await {
        text.extend(character(&next));
    }
    if text.chars().count() > 1 { Event::Paste(text) } else { first }
}

fn character(event: &Event) -> Option<char> {
    let key = event.as_key_event().filter(|key| key.kind != KeyEventKind::Release)?;
    match key.code {
        _ if key.modifiers == KeyModifiers::CONTROL && key.code != KeyCode::Enter => None,
        KeyCode::Char(character) => Some(character),
        KeyCode::Enter => Some('\n'),
        KeyCode::Tab => Some('\t'),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use crossterm::event::KeyEvent;
    use futures_util::stream;

    use super::*;

    /// Each key is pressed and released, and then the keyboard is idle.
    async fn arriving(codes: &[KeyCode]) -> Event {
        let stroke = |code: &KeyCode| {
            [KeyEventKind::Press, KeyEventKind::Release]
                .map(|kind| Event::Key(KeyEvent::new_with_kind(*code, KeyModifiers::NONE, kind)))
        };
        let mut events = codes.iter().flat_map(stroke);
        gather(events.next().unwrap(), &mut stream::iter(events.map(Ok)).chain(stream::pending())).await
    }

    #[tokio::test]
    async fn keys_that_come_together_are_a_paste() {
        let [close, send] = ['c', 'y'].map(KeyCode::Char);
        assert_eq!(arriving(&[close, KeyCode::Enter, send]).await, Event::Paste("c\ny".to_owned()));
        assert_eq!(arriving(&[send]).await, Event::Key(send.into()));
    }
}
