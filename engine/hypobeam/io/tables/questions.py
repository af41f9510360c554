"""What a file leaves open, gathered so that the user can answer all of it at once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from hypobeam.errors import InputError


class QuestionsError(InputError):
    """One or more things that the user has to settle, none of which follows from another."""

    def __init__(self, *questions: str) -> None:
        super().__init__("\n".join(questions))
        self.questions: Sequence[str] = questions


class Questions:
    def __init__(self) -> None:
        self._asked: dict[str, str] = {}
        self._is_gathering = False

    def __contains__(self, topic: str) -> bool:
        return topic in self._asked

    def ask(self, topic: str, question: str) -> None:
        """Raises at once, unless questions are being gathered. The caller then goes on with its best guess."""
        if not self._is_gathering:
            raise QuestionsError(question)
        self._asked.setdefault(topic, question)

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Raises them at the end. A fault met after a guess may be due to the guess, so it waits for the answers."""
        self._is_gathering = True
        try:
            yield
        except QuestionsError as error:
            self._asked |= {question: question for question in error.questions}
        except InputError:
            if not self._asked:
                raise
        finally:
            self._is_gathering = False
        if self._asked:
            raise QuestionsError(*dict.fromkeys(self._asked.values()))
