"""The preview that shows what files hold, and what is assumed of them, before they load."""
