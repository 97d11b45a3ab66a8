FROM python:3.11-slim

# Kernels are compiled for a processor that every machine of this architecture matches.
# If all your servers have AVX2, --build-arg CPU=x86-64-v3 makes them faster.
ARG CPU=generic
ENV NUMBA_CPU_NAME=$CPU NUMBA_CPU_FEATURES="" NUMBA_CACHE_DIR=/app/kernels

WORKDIR /app
COPY requirements.txt ./
RUN python -m pip install --no-cache-dir -r requirements.txt

COPY app.py ./
COPY .streamlit ./.streamlit
COPY sample_data ./sample_data
COPY pages ./pages
COPY mixcore ./mixcore
RUN python -m mixcore compile && python -m compileall -q mixcore && chmod -R a+rX .

USER 65534
EXPOSE 8501
HEALTHCHECK --start-period=20s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=5)"]
CMD ["python", "-m", "mixcore", "--address", "0.0.0.0", "--port", "8501", "--no-browser"]
