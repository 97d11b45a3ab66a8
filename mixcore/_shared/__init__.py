"""What the four method packages share: validation, results, errors, tasks and compilation."""
