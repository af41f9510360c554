import hashlib
import secrets
from datetime import timedelta

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils import timezone


class User(AbstractUser):
    """Staff see the server's status page. Nobody sees a project without being its member."""


def digest(secret: str) -> str:
    """A fast hash is enough for secrets that are random and long."""
    return hashlib.sha256(secret.encode()).hexdigest()


class ApiToken(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100, blank=True)
    prefix = models.CharField(max_length=12, help_text="Enough of the token to tell it from others.")
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(default=timezone.now)
    used_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name or self.prefix

    @classmethod
    def issue(cls, user: User, name: str = "") -> tuple["ApiToken", str]:
        """The new row, and the secret, which is never stored."""
        secret = f"hb_{secrets.token_hex(24)}"
        return cls.objects.create(user=user, name=name, prefix=secret[:9], digest=digest(secret)), secret

    @classmethod
    def holder(cls, secret: str) -> User | None:
        valid = cls.objects.filter(digest=digest(secret), revoked_at=None, user__is_active=True)
        token = valid.select_related("user").first()
        if token is None:
            return None
        now = timezone.now()
        if token.used_at is None or now - token.used_at > timedelta(minutes=10):
            valid.update(used_at=now)
        return token.user

    def revoke(self) -> None:
        self.revoked_at = self.revoked_at or timezone.now()
        self.save(update_fields=["revoked_at"])


class Attempt(models.Model):
    """One try at a password, kept for as long as it counts against its subject."""

    subject = models.CharField(max_length=64, help_text="Hashed, since people type passwords into the name field.")
    made_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        indexes = [models.Index(fields=["subject", "made_at"])]

    def __str__(self) -> str:
        return f"Attempt at {self.made_at}"
